namespace DcOpt.Modelling;

// The operations that act on each entry.
internal sealed partial class Lowering
{
    // With more distinct exponents than this, the fractional ones share one exp(b log a) and not an atom each.
    private const int MaxExponents = 64;

    private Entries Entrywise(Expression node, Entries[] operands)
    {
        for (int i = 0; i < operands.Length; i++)
        {
            // A divisor is inverted before it is repeated.
            Entries operand = node.Operation == Operation.Divide && i == 1 ? Reciprocal(operands[i]) : operands[i];
            operands[i] = Broadcast(operand, node.Operands[i].Shape.Extents, node.Shape.Extents);
        }

        Entries a = operands[0], b = operands[^1];
        return node.Operation switch
        {
            Operation.Add => Add(a, b, 1),
            Operation.Subtract => Add(a, b, -1),
            Operation.Multiply or Operation.Divide => Multiply(a, b),
            Operation.Power when a.IsComplex => WholePower(a, b.Common!.Value),
            Operation.Power => Power(a.Form, b.Form),
            Operation.Maximum => Maximum(a.Form, b.Form),
            Operation.Minimum => Minimum(a.Form, b.Form),
            Operation.Clip => Clip(a.Form, operands[1].Form, b.Form),
            Operation.LogAddExp => a.Form.IsConstant ? LogAddExp(b.Form, a.Form) : LogAddExp(a.Form, b.Form),
            Operation.Arctan2 => Apply(new Op.Angle(), a.Form, b.Form),
            Operation.Hypot => Apply(new Op.Norm(2), AffineForm.Interleave(a.Form, b.Form)),
            Operation.Negative => a.Times(-1),
            Operation.Abs => Apply(new Op.Norm(a.Width), a.Form),
            Operation.Real => a.Real,
            Operation.Imag => a.Imaginary,
            Operation.Conj => a.Conjugate(),
            Operation.Angle => Apply(new Op.Angle(), a.Imaginary, a.Real),
            Operation.Sqrt => Power(a.Form, 0.5),
            Operation.Exp when a.IsComplex => ComplexExp(a.Real, a.Imaginary),
            _ => Unary(FunctionOf(node.Operation), a.Form),
        };
    }

    private static Elementary FunctionOf(Operation operation) => operation switch
    {
        Operation.Exp => Elementary.Exp,
        Operation.Expm1 => Elementary.Expm1,
        Operation.Log => Elementary.Log,
        Operation.Log1p => Elementary.Log1p,
        Operation.Expit => Elementary.Expit,
        Operation.Sin => Elementary.Sin,
        Operation.Cos => Elementary.Cos,
        Operation.Tan => Elementary.Tan,
        Operation.Arcsin => Elementary.Asin,
        Operation.Arccos => Elementary.Acos,
        Operation.Arctan => Elementary.Atan,
        Operation.Sinh => Elementary.Sinh,
        Operation.Cosh => Elementary.Cosh,
        Operation.Tanh => Elementary.Tanh,
        Operation.Arcsinh => Elementary.Asinh,
        Operation.Arccosh => Elementary.Acosh,
        Operation.Arctanh => Elementary.Atanh,
        _ => throw new InvalidOperationException($"{operation} is not a function of one number."),
    };

    private static bool IsMinusInfinity(Entries entries) => entries.Common == double.NegativeInfinity;

    private AffineForm Unary(Elementary function, AffineForm u) => Apply(new Op.Unary(function), u);

    private Entries Add(Entries a, Entries b, double factor) =>
        new(graph.Add(a.Promoted(b.IsComplex).Form, b.Promoted(a.IsComplex).Form, factor), a.IsComplex || b.IsComplex);

    private Entries Multiply(Entries a, Entries b)
    {
        if (a.IsComplex == b.IsComplex)
            return Bilinear(a, b, graph.Multiply);
        var (real, complex) = a.IsComplex ? (b, a) : (a, b);
        return new(graph.Multiply(Broadcast(real, [real.Count, 1], [real.Count, 2]).Form, complex.Form), true);
    }

    /// <summary>A product of real arrays, extended to complex ones.</summary>
    private Entries Bilinear(Entries a, Entries b, Func<AffineForm, AffineForm, AffineForm> product)
    {
        if (!a.IsComplex && !b.IsComplex)
            return product(a.Form, b.Form);
        AffineForm p = a.Real, q = a.Imaginary, r = b.Real, s = b.Imaginary;
        return Entries.FromParts(graph.Add(product(p, r), product(q, s), -1), graph.Add(product(p, s), product(q, r)));
    }

    private Entries Reciprocal(Entries a)
    {
        if (a is { IsComplex: false, Common: double divisor })
            return AffineForm.Constant(1 / divisor, a.Count);
        return a.IsComplex ? Multiply(a.Conjugate(), Power(Power(a.Form, 2).SumBlocks(2), -1)) : Power(a.Form, -1);
    }

    private Entries ComplexExp(AffineForm real, AffineForm imaginary) => Multiply(
        Unary(Elementary.Exp, real),
        Entries.FromParts(Unary(Elementary.Cos, imaginary), Unary(Elementary.Sin, imaginary)));

    /// <summary>By repeated squaring.</summary>
    private Entries WholePower(Entries a, double exponent)
    {
        Entries square = exponent < 0 ? Reciprocal(a) : a, result = AffineForm.Constant(1, a.Count);
        for (double left = Math.Abs(exponent); left > 0; left = Math.Floor(left / 2))
        {
            if (double.IsOddInteger(left))
                result = Multiply(result, square);
            if (left > 1)
                square = Multiply(square, square);
        }

        return result.Promoted(true);
    }

    private AffineForm Power(AffineForm u, double exponent) => exponent switch
    {
        0 => AffineForm.Constant(1, u.Size),
        1 => u,
        _ => Apply(new Op.Power(exponent), u),
    };

    private AffineForm Power(AffineForm u, AffineForm exponents)
    {
        if (!exponents.IsConstant)
            return PowerByLog(u, exponents);
        if (exponents.Offsets is not { } each)
            return Power(u, exponents.CommonOffset);
        bool areFew = each.Distinct().Take(MaxExponents + 1).Count() <= MaxExponents;
        double? Key(int row) => areFew || double.IsInteger(each[row]) ? each[row] : null;
        List<AffineForm> parts = [];
        int[] places = new int[u.Size];
        int next = 0;
        foreach (IGrouping<double?, int> group in Enumerable.Range(0, u.Size).GroupBy(Key))
        {
            int[] rows = [.. group];
            AffineForm bases = u.Gather(rows);
            parts.Add(group.Key is double shared ? Power(bases, shared) : PowerByLog(bases, exponents.Gather(rows)));
            Array.ForEach(rows, row => places[row] = next++);
        }

        return AffineForm.Concatenate(parts).Gather(places);
    }

    private AffineForm PowerByLog(AffineForm u, AffineForm exponents) =>
        Unary(Elementary.Exp, graph.Multiply(exponents, Unary(Elementary.Log, u)));

    private AffineForm Maximum(AffineForm a, AffineForm b)
    {
        if (IsMinusInfinity(a) || IsMinusInfinity(b))
            return IsMinusInfinity(a) ? b : a;
        return Apply(new Op.Max(2), AffineForm.Interleave(a, b));
    }

    private AffineForm Minimum(AffineForm a, AffineForm b) => Maximum(a.Times(-1), b.Times(-1)).Times(-1);

    /// <summary>Between finite constants it is a difference of two convex functions, and has no nested kink.</summary>
    private AffineForm Clip(AffineForm u, AffineForm lower, AffineForm upper)
    {
        static bool IsFinite(AffineForm bound) =>
            bound.IsConstant && Vec.IsFinite(bound.Offsets ?? [bound.CommonOffset]);
        if (u.IsConstant || !IsFinite(lower) || !IsFinite(upper))
            return Minimum(Maximum(u, lower), upper);
        AffineForm excess = Maximum(u.Plus(upper, -1), AffineForm.Constant(0, u.Size));
        return graph.Add(Maximum(u, Minimum(lower, upper)), excess, -1);
    }

    private AffineForm LogAddExp(AffineForm u, AffineForm about)
    {
        if (about.IsConstant && about.AllOffsets().Contains(double.NegativeInfinity))
        {
            // Where the constant is −∞ the value is u, and nothing may be measured from the constant.
            double[] isFinite = Array.ConvertAll(about.AllOffsets(), c => double.IsNegativeInfinity(c) ? 0 : 1.0);
            AffineForm rest = u.Times(Array.ConvertAll(isFinite, flag => 1 - flag));
            return graph.Add(LogAddExp(u, about.Times(isFinite)).Times(isFinite), rest);
        }

        return graph.Add(about, Unary(Elementary.Softplus, graph.Add(u, about, -1)));
    }
}
