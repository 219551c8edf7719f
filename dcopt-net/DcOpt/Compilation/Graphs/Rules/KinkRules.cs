namespace DcOpt;

/// <summary>The rules of the <see cref="Rulebook"/> that turn kinks into penalties. A part has one sign.</summary>
internal static class KinkRules
{
    public static bool Norms(SumSplitter sum, Pick part) =>
        part.Op is Op.Norm && TryAdd(sum, part, part.Sign, part.Magnitudes, 1, lam => new L1(lam));

    public static bool PowersOfNorms(SumSplitter sum, Pick part)
    {
        if (part is not { Op: Op.Power { Exponent: > 0 and < 1 and var p }, IsPositive: true })
            return false;
        if (Pick.From(sum.Graph, part.Argument()) is not { Op: Op.Norm, IsPositive: true, Form.HasOffset: false } norm)
            return false;
        Values lams = Values.Zip(part.Magnitudes, norm.Magnitudes, (weight, scale) => weight * Math.Pow(scale, p));
        return TryAdd(sum, norm, 1, lams, p, lam => new Lp(lam, p));
    }

    /// <summary>The root is infinitely steep at the edge of its domain, which only a prox can land on.</summary>
    public static bool RootsOfEntries(SumSplitter sum, Pick part)
    {
        if (part is not { Op: Op.Power { Exponent: > 0 and < 1 and var p }, IsPositive: true })
            return false;
        AffineForm entries = part.Argument();
        if (!sum.Facts.IsOnEntries(entries) || entries.HasOffset)
            return false;
        sum.Domains.Add(entries);
        Pick norm = Pick.From(sum.Graph, sum.Graph.Apply(new Op.Norm(1), entries))!;
        return TryAdd(sum, norm, 1, part.Magnitudes, p, lam => new Lp(lam, p));
    }

    /// <summary>log(b + c‖u‖) = log b + log(1 + ‖u‖/eps), with eps = b/c.</summary>
    public static bool LogsOfNorms(SumSplitter sum, Pick part)
    {
        if (part is not { Op: Op.Unary { Function: Elementary.Log or Elementary.Log1p }, IsPositive: true })
            return false;
        AffineForm inside = AlgebraRules.LogArgument(part.Op, part.Argument())!;
        if (Pick.From(sum.Graph, inside) is not { Op: Op.Norm, IsPositive: true } norm)
            return false;
        if (inside is not { Weights: null, Offsets: null, CommonOffset: > 0 })
            return false;
        double eps = inside.CommonOffset / inside.CommonWeight;
        sum.Add(part.With(AffineForm.Constant(Math.Log(inside.CommonOffset), part.Size)));
        return TryAdd(sum, norm, 1, part.Magnitudes, null, lam => new LogSum(lam, eps));
    }

    /// <summary>−max(−c‖u‖, −b) = c·min(‖u‖, θ), with θ = b/c.</summary>
    public static bool CappedNorms(SumSplitter sum, Pick part)
    {
        if (part is not { Op: Op.Max { Width: 2 }, IsPositive: false }
            || AlgebraRules.Hinge(part.Argument()) is not var (negated, cap))
        {
            return false;
        }

        if (negated is not { Weights: null, CommonWeight: < 0, HasOffset: false }
            || cap is not { Offsets: null, CommonOffset: < 0 and > double.MinValue }
            || Pick.From(sum.Graph, negated) is not { Op: Op.Norm } norm)
        {
            return false;
        }

        double theta = cap.CommonOffset / negated.CommonWeight;
        Values lams = Values.Zip(part.Magnitudes, negated.CommonWeight, (weight, scale) => -weight * scale);
        return TryAdd(sum, norm, 1, lams, null, lam => new CappedL1(lam, theta));
    }

    /// <summary>Of curved sides the difference would lose their convexity, so those are left to be lifted.</summary>
    public static bool Hinges(SumSplitter sum, Pick part)
    {
        if (part.Op is not Op.Max { Width: 2 } || !sum.Facts.IsAffine(part.Atom.Argument))
            return false;
        var (a, b) = AlgebraRules.Halves(part.Argument());
        if (!Vec.IsFinite(a.AllOffsets()) || !Vec.IsFinite(b.AllOffsets()))
            return false;
        sum.Add(part.With(a.Plus(b)).Times(0.5));
        sum.Add(part.With(sum.Graph.Apply(new Op.Norm(1), a.Plus(b, -1))).Times(0.5));
        return true;
    }

    /// <summary>Other maxima that are added are lifted into rows, which suit the second-order engines.</summary>
    public static bool Maxima(SumSplitter sum, Pick part)
    {
        if (part.Op is not Op.Max { Width: var width })
            return false;
        AffineForm rows = part.Argument();
        Term outer = new BlockMax(part.Magnitudes, width);
        if (part.Size == 1 && SortRules.MagnitudesIn(sum.Graph, rows) is { } signed)
            (outer, rows) = (new LInf(Math.Abs(part.Form.Weight(0))), signed);
        if (part.IsPositive ? !sum.Facts.IsPartOfX(rows) : !sum.Suits(-1, rows))
            return false;
        sum.Add(new Piece(part.Sign, outer, rows));
        return true;
    }

    public static bool CatalogueTerms(SumSplitter sum, Pick part)
    {
        if (part.Op is not Op.Apply apply || !GraphFacts.IsKink(apply))
            return false;
        sum.Add(new Piece(part.Form.Weight(0), apply.Term, part.Atom.Argument) { Shape = apply.Shape });
        return true;
    }

    /// <summary>Adds a penalty on the norms that a pick has.</summary>
    /// <param name="sum">The sum.</param>
    /// <param name="norm">The norms; their weights are not read.</param>
    /// <param name="sign">Whether the penalty is added or subtracted.</param>
    /// <param name="lams">The strength for each norm.</param>
    /// <param name="degree">The degree of a homogeneous penalty, whose strengths can take factors on the rows.</param>
    /// <param name="penalty">Makes the penalty of given strengths.</param>
    private static bool TryAdd(
        SumSplitter sum, Pick norm, int sign, Values lams, double? degree, Func<Values, ScalarPenalty> penalty)
    {
        AffineForm rows = norm.Argument();
        if (!sum.Suits(sign, rows))
            return false;
        if (degree is double p && ScaledRows.Of(sum.Facts, rows) is { Scales: { } scales } scaled
            && (norm.Width == 1 || scales.IsScalar))
        {
            rows = scaled.Rows;
            lams = Values.Zip(lams, scales, (lam, scale) => lam * Math.Pow(Math.Abs(scale), p));
        }

        ScalarPenalty profile = penalty(lams);
        Term outer = (profile, norm.Width, norm.Size) switch
        {
            (_, 1, _) => profile,
            (L1, _, 1) => new L2(lams[0]),
            (L1, _, _) => new GroupL2(profile.Lam, norm.Width),
            _ => new Grouped(profile, norm.Width),
        };
        sum.Add(new Piece(sign, outer, rows));
        return true;
    }
}
