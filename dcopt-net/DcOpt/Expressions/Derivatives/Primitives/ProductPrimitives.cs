namespace DcOpt;

/// <summary>The square of each entry, whose derivatives are too cheap to keep.</summary>
internal sealed class SquarePrimitive : Primitive
{
    public override void Evaluate(Ports at) => Vec.Multiply(at.A, at.A, at.Y);

    public override void Push(Ports at, Ports tangents)
    {
        tangents.Y.Clear();
        ChainRule.AddProducts(2, tangents.A, at.A, tangents.Y);
    }

    public override void Pull(Ports at, Ports adjoints) => ChainRule.AddProducts(2, adjoints.Y, at.A, adjoints.A);

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums) =>
        ChainRule.AddProducts(2, adjoints.Y, tangents.A, sums.A);

    public override void WriteSlopes(Ports at, Ports probe, Span<double> slopes) => Vec.Scale(2, at.A, slopes);

    public override void WriteCurvatures(Ports at, Ports adjoints, Ports tangents, Ports sums, Span<double> result) =>
        Vec.Scale(2, adjoints.Y, result);
}

/// <summary>The product of two arguments, entry by entry. They may overlap.</summary>
internal sealed class ProductPrimitive : Primitive
{
    public override void Evaluate(Ports at) => Vec.Multiply(at.A, at.B, at.Y);

    public override void Push(Ports at, Ports tangents)
    {
        tangents.Y.Clear();
        ChainRule.AddProducts(1, tangents.A, at.B, tangents.Y);
        ChainRule.AddProducts(1, tangents.B, at.A, tangents.Y);
    }

    public override void Pull(Ports at, Ports adjoints) => Cross(adjoints.Y, at, adjoints);

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums) =>
        Cross(adjoints.Y, tangents, sums);

    public override void WriteSlopes(Ports at, Ports probe, Span<double> slopes)
    {
        Span<double> a = at.A, b = at.B;
        for (int i = 0; i < a.Length; i++)
            (slopes[2 * i], slopes[2 * i + 1]) = (b[i], a[i]);
    }

    public override long PairCount(TapeStep step) => step.Y.Size;

    public override void ForEachPair(TapeStep step, Action<int, int?> visit)
    {
        for (int i = 0; i < step.Y.Size; i++)
            visit(step.A.First + i, step.B.First + i);
    }

    public override void WriteCurvatures(Ports at, Ports adjoints, Ports tangents, Ports sums, Span<double> result) =>
        adjoints.Y.CopyTo(result);

    private static void Cross(ReadOnlySpan<double> seeds, Ports factors, Ports sums)
    {
        ChainRule.AddProducts(1, seeds, factors.B, sums.A);
        ChainRule.AddProducts(1, seeds, factors.A, sums.B);
    }
}
