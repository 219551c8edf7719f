namespace DcOpt;

/// <summary>log|det A|, with the derivatives of Giles (2008).</summary>
internal sealed class LogDetPrimitive(int order) : Primitive
{
    private PivotedLu lu = null!;

    // The slope A⁻ᵀ, and a product on the way.
    private double[] slope = [], half = [];

    public override Primitive Bind() => new LogDetPrimitive(order)
    {
        lu = new(order),
        slope = new double[order * order],
        half = new double[order * order],
    };

    public override long Work(TapeStep step) => 2L * order * order * order;

    public override void Evaluate(Ports at)
    {
        lu.Factor(at.A);
        at.Y[0] = lu.LogDeterminant;
    }

    public override void Differentiate(Ports at)
    {
        lu.Invert(half);
        Decompositions.Transpose(half, order, order, slope);
    }

    public override void Push(Ports at, Ports tangents) => tangents.Y[0] = Vec.Dot(slope, tangents.A);

    public override void Pull(Ports at, Ports adjoints)
    {
        if (adjoints.Y[0] != 0)
            Vec.AddScaled(adjoints.Y[0], slope, adjoints.A);
    }

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums)
    {
        if (adjoints.Y[0] == 0)
            return;
        MatrixProducts.Set(slope, false, tangents.A, true, order, order, order, half);
        Vec.Scale(-adjoints.Y[0], half);
        MatrixProducts.Add(half, false, slope, false, order, order, order, sums.A);
    }
}

/// <summary>X = A⁻¹B, with the derivatives of Giles (2008).</summary>
internal sealed class SolvePrimitive(int order, int columns) : Primitive
{
    private PivotedLu lu = null!;

    // −A⁻ᵀ times the adjoints of X, and a right-hand side on its way.
    private double[] weighed = [], sides = [];

    public override Primitive Bind() => new SolvePrimitive(order, columns)
    {
        lu = new(order),
        weighed = new double[order * columns],
        sides = new double[order * columns],
    };

    public override long Work(TapeStep step) => (long)order * order * (order / 3 + 3L * columns);

    public override void Evaluate(Ports at)
    {
        lu.Factor(at.A);
        at.B.CopyTo(at.Y);
        lu.Solve(at.Y, columns);
    }

    public override void Push(Ports at, Ports tangents)
    {
        sides.AsSpan().Clear();
        if (!at.Step.A.IsConstant)
            MatrixProducts.Add(tangents.A, false, at.Y, false, order, columns, order, sides);
        Vec.Subtract(tangents.B, sides, tangents.Y);
        lu.Solve(tangents.Y, columns);
    }

    public override void Pull(Ports at, Ports adjoints)
    {
        adjoints.Y.CopyTo(sides);
        Distribute(at, adjoints);
    }

    public override void Weigh(Ports at, Ports adjoints)
    {
        adjoints.Y.CopyTo(weighed);
        lu.SolveTransposed(weighed, columns);
        Vec.Scale(-1, weighed);
    }

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums)
    {
        if (!adjoints.Y.ContainsAnyExcept(0.0))
            return;
        MatrixProducts.Set(tangents.A, true, weighed, false, order, columns, order, sides);
        Distribute(at, sums);
        MatrixProducts.Add(weighed, false, tangents.Y, true, order, order, columns, sums.A);
    }

    protected override int Blocks(TapeStep step) => 1;

    /// <summary>With Z = A⁻ᵀ times the sides, adds Z to the sums of B and −ZXᵀ to those of A.</summary>
    private void Distribute(Ports at, Ports sums)
    {
        if (!sides.AsSpan().ContainsAnyExcept(0.0))
            return;
        lu.SolveTransposed(sides, columns);
        Vec.AddScaled(1, sides, sums.B);
        Vec.Scale(-1, sides);
        if (!at.Step.A.IsConstant)
            MatrixProducts.Add(sides, false, at.Y, true, order, order, columns, sums.A);
    }
}
