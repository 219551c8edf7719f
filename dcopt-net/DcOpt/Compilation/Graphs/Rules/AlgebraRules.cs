namespace DcOpt;

/// <summary>The identities of the <see cref="Rulebook"/>. Each keeps the value wherever it is defined.</summary>
internal static class AlgebraRules
{
    // Weights that differ by this share are equal but for rounding.
    private const double Rounding = 4 * Vec.Epsilon;

    /// <summary>An operation on arguments that are simple already, by the first identity that applies.</summary>
    public static AffineForm? Simplify(Graph graph, Op op, AffineForm[] arguments)
    {
        foreach (Identity identity in Rulebook.Identities)
        {
            if (identity(graph, op, arguments) is { } simpler)
                return simpler;
        }

        return null;
    }

    public static AffineForm? TrivialPower(Graph _, Op op, AffineForm[] arguments) => op switch
    {
        Op.Power { Exponent: 1 } => arguments[0],
        Op.Power { Exponent: 0 } => AffineForm.Constant(1, arguments[0].Size),
        _ => null,
    };

    public static AffineForm? ProductOfMultiples(Graph graph, Op op, AffineForm[] arguments)
    {
        if (op is not Op.Product || arguments is not [var u, var v] || !u.HasSlotsOf(v))
            return null;
        double[] ratios = new double[u.Size], shifts = new double[u.Size];
        for (int row = 0; row < u.Size; row++)
        {
            int first = u.Start(row);
            ratios[row] = u.Length(row) == 0 ? 0 : v.Weight(first) / u.Weight(first);
            for (int place = first + 1; place < u.Start(row + 1); place++)
            {
                if (!AreClose(ratios[row] * u.Weight(place), v.Weight(place)))
                    return null;
            }

            double scaled = ratios[row] * u.Offset(row);
            shifts[row] = AreClose(scaled, v.Offset(row)) ? 0 : v.Offset(row) - scaled;
        }

        return graph.Add(Make(graph, new Op.Power(2), u).Times(ratios), u.Times(shifts));
    }

    public static AffineForm? EvenPowerOfNorm(Graph graph, Op op, AffineForm[] arguments)
    {
        if (op is not Op.Power { Exponent: var p } || !double.IsEvenInteger(p))
            return null;
        if (arguments[0].HasOffset || Pick.From(graph, arguments[0]) is not { Op: Op.Norm } norm)
            return null;
        double[] factors = Indices.Each(norm.Size, row => Math.Pow(norm.Form.Weight(row), p));
        if (norm.Width == 1)
            return Make(graph, op, norm.Argument()).Times(factors);
        AffineForm squares = Make(graph, new Op.Power(2), norm.Argument()).SumBlocks(norm.Width);
        return Make(graph, new Op.Power(p / 2), squares).Times(factors);
    }

    public static AffineForm? RootOfSquares(Graph graph, Op op, AffineForm[] arguments)
    {
        if (op is not Op.Power { Exponent: > 0 and < 1 and var p } || arguments[0].HasOffset)
            return null;
        if (Squares.Roots(graph, arguments[0]) is not { } roots)
            return null;
        return Make(graph, new Op.Power(2 * p), graph.Apply(new Op.Norm(roots.Size / arguments[0].Size), roots));
    }

    public static AffineForm? NormWithoutKink(Graph graph, Op op, AffineForm[] arguments)
    {
        AffineForm u = arguments[0];
        if (op is not Op.Norm { Width: > 1 and int width } || !u.HasOffset)
            return null;
        double[] floors = new double[u.Size / width];
        for (int row = 0; row < u.Size; row++)
            floors[row / width] += u.Length(row) == 0 ? u.Offset(row) * u.Offset(row) : 0;
        if (!floors.All(double.IsNormal))
            return null;
        return graph.Apply(new Op.Power(0.5), graph.Apply(new Op.Power(2), u).SumBlocks(width));
    }

    public static AffineForm? LogOfOnePlusExp(Graph graph, Op op, AffineForm[] arguments)
    {
        bool isLogOfOnePlus = LogArgument(op, arguments[0]) is { Offsets: null, CommonOffset: 1 };
        if (!isLogOfOnePlus || Unscaled(graph, arguments[0], Elementary.Exp, 1) is not { } exponent)
            return null;
        return graph.Apply(new Op.Unary(Elementary.Softplus), exponent);
    }

    public static AffineForm? LogOfExpit(Graph graph, Op op, AffineForm[] arguments)
    {
        if (LogArgument(op, arguments[0]) is not { Offsets: null, CommonOffset: (0 or 1) and var offset })
            return null;

        // 1 − expit(u) is expit(−u).
        double sign = offset == 0 ? 1 : -1;
        return Unscaled(graph, arguments[0], Elementary.Expit, sign) is { } u
            ? graph.Apply(new Op.Unary(Elementary.Softplus), u.Times(-sign)).Times(-1)
            : null;
    }

    public static AffineForm? MaxOfOne(Graph _, Op op, AffineForm[] arguments) =>
        op is Op.Max { Width: 1 } or Op.Sort { What: Ordered.Entries, Width: 1 } ? arguments[0] : null;

    public static AffineForm? MaxOfOpposites(Graph graph, Op op, AffineForm[] arguments)
    {
        if (op is not Op.Max { Width: 2 } || arguments[0].Length(0) != arguments[0].Length(1))
            return null;
        var (u, v) = Halves(arguments[0]);
        return u.IsSameAs(v.Times(-1)) ? graph.Apply(new Op.Norm(1), u) : null;
    }

    /// <summary>max(c, −max(d, u)) = −d − max(u − d, 0) + max(u + c, 0), where d ≤ −c.</summary>
    public static AffineForm? ClipByHand(Graph graph, Op op, AffineForm[] arguments)
    {
        if (op is not Op.Max { Width: 2 } || Hinge(arguments[0]) is not var (negated, c))
            return null;
        if (Pick.From(graph, negated) is not { Op: Op.Max { Width: 2 } } inner || negated.HasOffset
            || negated is not { Weights: null, CommonWeight: -1 } || Hinge(inner.Argument()) is not var (u, d))
        {
            return null;
        }

        if (Enumerable.Range(0, u.Size).Any(row => !(d.Offset(row) + c.Offset(row) is <= 0 and > double.MinValue)))
            return null;
        return graph.PositivePart(u.Plus(c)).Plus(graph.PositivePart(u.Plus(d, -1)), -1).Plus(d, -1);
    }

    public static AffineForm? SumOfTerms(Graph graph, Op op, AffineForm[] arguments)
    {
        if (op is not Op.Apply { Term: Sum sum } apply)
            return null;
        AffineForm Summed(Summand part) => part.Term.Is(Traits.Constant)
            ? AffineForm.Constant(part.Weight * part.Term.Value([]), 1)
            : Make(graph, apply with { Term = part.Term }, arguments[0]).Times(part.Weight);
        return WeightedSum.Total([.. Sum.Effective(sum).Select(Summed)], 0);
    }

    public static AffineForm? TermThatIsNorm(Graph graph, Op op, AffineForm[] arguments)
    {
        AffineForm u = arguments[0];
        return (op as Op.Apply)?.Term switch
        {
            L1 { Lam: var lam } => graph.Apply(new Op.Norm(1), u).Times(lam.Span).SumBlocks(u.Size),
            L2 { Penalty.Lam: var lam } => graph.Apply(new Op.Norm(u.Size), u).Times(lam[0]),
            _ => null,
        };
    }

    public static AffineForm? TermOfMatrix(Graph graph, Op op, AffineForm[] arguments)
    {
        if (op is not Op.Apply { Term: IComposite { Map: { IsAffine: true, CallsBack: false } unbound } term } apply)
            return null;
        Map map = unbound.Bind(new(apply.Shape));
        double[] zero = new double[apply.Shape.Size], offsets = new double[map.OutputShape.Size];
        map.Apply(zero, offsets);
        AffineForm image = graph.Apply(new Op.Operator(map.Jacobian(zero)), arguments[0]);
        return Make(graph, new Op.Apply(term.Outer, map.OutputShape), image.Plus(AffineForm.Constant(offsets)));
    }

    /// <summary>The even rows and the odd ones.</summary>
    public static (AffineForm Even, AffineForm Odd) Halves(AffineForm pairs)
    {
        AffineForm Half(int place) => pairs.Gather(Indices.InEachBlock(pairs.Size / 2, 2, place));
        return (Half(0), Half(1));
    }

    /// <summary>The two sides of a maximum of pairs, if one is constant.</summary>
    public static (AffineForm Varying, AffineForm Constant)? Hinge(AffineForm pairs)
    {
        if (pairs.Length(0) > 0 && pairs.Length(1) > 0)
            return null;
        var (u, v) = Halves(pairs);
        return v.IsConstant ? (u, v) : u.IsConstant ? (v, u) : null;
    }

    /// <summary>What a logarithm is taken of; null for any other operation.</summary>
    public static AffineForm? LogArgument(Op op, AffineForm argument) => op switch
    {
        Op.Unary { Function: Elementary.Log } => argument,
        Op.Unary { Function: Elementary.Log1p } => argument.Plus(1),
        _ => null,
    };

    private static AffineForm Make(Graph graph, Op op, AffineForm argument) =>
        Simplify(graph, op, [argument]) ?? graph.Apply(op, argument);

    private static bool AreClose(double one, double other) => Math.Abs(one - other) <= Rounding * Math.Abs(other);

    /// <summary>The u of a form weight·function(u), apart from its constants.</summary>
    private static AffineForm? Unscaled(Graph graph, AffineForm form, Elementary function, double weight)
    {
        if (form.Weights is not null || form.CommonWeight != weight)
            return null;
        return Pick.From(graph, form) is { Op: Op.Unary unary } pick && unary.Function == function
            ? pick.Argument()
            : null;
    }
}
