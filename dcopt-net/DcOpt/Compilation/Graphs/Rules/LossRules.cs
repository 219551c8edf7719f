namespace DcOpt;

/// <summary>The rules of the <see cref="Rulebook"/> that find smooth terms of affine arguments.</summary>
internal static class LossRules
{
    // A product of stored forms is multiplied out if that gives at most so many entries for each of theirs.
    private const int MaxFill = 8;

    public static bool Squares(SumSplitter sum, Pick part)
    {
        if (part.Op is not Op.Power { Exponent: 2 } || !sum.Facts.IsAffine(part.Atom.Argument))
            return false;
        if (IsEntrywise(sum, part.Argument()))
        {
            Distances.Add(sum, part);
            return true;
        }

        ScaledRows scaled = ScaledRows.Of(sum.Facts, part.Argument());
        Values weights = Values.Zip(part.Magnitudes, scaled.Scales ?? 1, (weight, scale) => 2 * weight * scale * scale);
        FormMatrix fit = FormMatrix.Of(sum.Facts, sum.Order!, scaled.Rows);
        AddLoss(sum, part.Sign, weights, own => new LeastSquares(fit.Matrix, Values.Sharing(fit.Targets()), own));
        return true;
    }

    /// <summary>softplus(z) is the logistic loss with the label −1, so the sign of a scale sets the label.</summary>
    public static bool Softplus(SumSplitter sum, Pick part)
    {
        if (Linear(sum, part, Elementary.Softplus) is not var (scaled, fit) || Vec.MaxAbs(fit.Offsets) != 0)
            return false;
        double[] labels = Indices.Each(part.Size, row => -scaled.Scale(row));
        if (labels.Any(label => Math.Abs(label) != 1))
            return false;
        AddLoss(sum, 1, part.Magnitudes, own => new Logistic(fit.Matrix, new Values(labels), own));
        return true;
    }

    public static bool Exponentials(SumSplitter sum, Pick part)
    {
        if (Linear(sum, part, Elementary.Exp) is not var (scaled, fit) || scaled.Scales is not null)
            return false;
        double[] weights = Indices.Each(part.Size, row => part.Form.Weight(row) * Math.Exp(fit.Offsets[row]));
        if (!weights.All(double.IsNormal))
            return false;
        AddLoss(sum, 1, Values.Compact(weights), own => new Poisson(fit.Matrix, (Values)0, own));
        return true;
    }

    public static bool QuadraticForms(SumSplitter sum, Pick part)
    {
        if (part.Op is not Op.Product || !part.Atom.Arguments.All(sum.Facts.IsAffine))
            return false;
        AffineForm u = part.Argument(0), v = part.Argument(1);
        return TryInPlace(sum, part, u, v) || TryInPlace(sum, part, v, u) || TryMultiplyOut(sum, part, u, v);
    }

    /// <summary>On anything but x itself the tape gives a term its Hessian, which a composition would not.</summary>
    public static bool CatalogueTerms(SumSplitter sum, Pick part)
    {
        if (part.Op is not Op.Apply apply || !sum.Order!.IsX(part.Atom.Argument, apply.Shape))
            return false;
        sum.Add(part.Form.Weight(0), apply.Term);
        return true;
    }

    /// <summary>A row that is constant counts too, since a mask of zeros leaves such rows.</summary>
    private static bool IsEntrywise(SumSplitter sum, AffineForm rows)
    {
        for (int row = 0; !rows.IsSelection && row < rows.Size; row++)
        {
            if (rows.Length(row) > 1)
                return false;
        }

        return sum.Facts.IsStored(rows);
    }

    private static (ScaledRows Scaled, FormMatrix Fit)? Linear(SumSplitter sum, Pick part, Elementary function)
    {
        if (part.Op != new Op.Unary(function) || !part.IsPositive || !sum.Facts.IsAffine(part.Atom.Argument))
            return null;
        ScaledRows scaled = ScaledRows.Of(sum.Facts, part.Argument());
        FormMatrix fit = FormMatrix.Of(sum.Facts, sum.Order!, scaled.Rows);
        return fit.Matrix.HasColumns && !sum.Facts.IsOnEntries(scaled.Rows) ? (scaled, fit) : null;
    }

    private static void AddLoss(SumSplitter sum, int sign, Values weights, Func<Values?, Term> loss) =>
        sum.Add(weights.IsScalar ? sign * weights[0] : sign, loss(weights.IsScalar ? null : weights));

    /// <summary>w(cx + a)ᵀ(sQx + b), with the caller's Q.</summary>
    private static bool TryInPlace(SumSplitter sum, Pick part, AffineForm u, AffineForm v)
    {
        if (part.Form.Weights is not null || u.Weights is not null || sum.Facts.IsStored(v))
            return false;
        if (!sum.Order!.IsX(u.WithoutOffsets().Over(u.CommonWeight), new Shape(u.Size)))
            return false;
        ScaledRows scaled = ScaledRows.Of(sum.Facts, v);
        if (scaled.Scales is { IsScalar: false }
            || FormMatrix.Of(sum.Facts, sum.Order, scaled.Rows) is not { Matrix.IsExplicit: true } fit)
        {
            return false;
        }

        sum.Add(2 * part.Form.CommonWeight * u.CommonWeight * scaled.Scale(0), new Quadratic(fit.Matrix));
        AddLinearParts(sum, part, u, v, AffineForm.Constant(fit.Offsets).Times(scaled.Scale(0)));
        return true;
    }

    private static bool TryMultiplyOut(SumSplitter sum, Pick part, AffineForm u, AffineForm v)
    {
        long count = Enumerable.Range(0, u.Size).Sum(row => (long)u.Length(row) * v.Length(row));
        if (!sum.Facts.IsStored(u) || !sum.Facts.IsStored(v) || count > MaxFill * ((long)u.Count + v.Count))
            return false;
        InputOrder order = sum.Order!;
        int[] left = order.Columns(u);
        ILookup<int, (int Row, double Weight)> uses = Enumerable.Range(0, u.Size)
            .SelectMany(row => Enumerable.Range(u.Start(row), u.Length(row)), (row, place) => (row, place))
            .ToLookup(use => left[use.place], use => (use.row, 2 * part.Form.Weight(use.row) * u.Weight(use.place)));
        var writer = new FormWriter(order.Size, count);
        for (int j = 0; j < order.Size; j++)
        {
            foreach (var (row, weight) in uses[j])
                writer.Add(v, row, weight);
            writer.EndRow();
        }

        sum.Add(1, new Quadratic(FormMatrix.Of(sum.Facts, order, writer.Finish()).Matrix));
        AddLinearParts(sum, part, u, v, v.Constants());
        return true;
    }

    /// <summary>What is left of uᵀv without its quadratic part, given the value of v at zero.</summary>
    private static void AddLinearParts(SumSplitter sum, Pick part, AffineForm u, AffineForm v, AffineForm vAtZero)
    {
        sum.Add(part.With(sum.Graph.Multiply(u.WithoutOffsets(), vAtZero)));
        sum.Add(part.With(sum.Graph.Multiply(u.Constants(), v)));
    }
}
