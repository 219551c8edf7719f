namespace DcOpt;

/// <summary>atan2(a, b). It keeps the slopes, which are b/r² and −a/r².</summary>
internal sealed class AnglePrimitive : Primitive
{
    private const int WorkPerValue = 100;

    public override long Room(TapeStep step) => 2L * step.Y.Size;

    public override long Work(TapeStep step) => (long)WorkPerValue * step.Y.Size;

    public override void Evaluate(Ports at)
    {
        Span<double> a = at.A, b = at.B, angles = at.Y;
        for (int i = 0; i < angles.Length; i++)
            angles[i] = Math.Atan2(a[i], b[i]);
    }

    public override void Differentiate(Ports at)
    {
        Span<double> a = at.A, b = at.B, inA = at.Kept, inB = inA[a.Length..];
        for (int i = 0; i < a.Length; i++)
        {
            double radius = double.Hypot(a[i], b[i]);
            (inA[i], inB[i]) = (b[i] / radius / radius, -a[i] / radius / radius);
        }
    }

    public override void Push(Ports at, Ports tangents)
    {
        tangents.Y.Clear();
        ChainRule.AddProducts(1, tangents.A, at.Kept, tangents.Y);
        ChainRule.AddProducts(1, tangents.B, at.Kept[at.Step.Y.Size..], tangents.Y);
    }

    public override void Pull(Ports at, Ports adjoints)
    {
        ChainRule.AddProducts(1, adjoints.Y, at.Kept, adjoints.A);
        ChainRule.AddProducts(1, adjoints.Y, at.Kept[at.Step.Y.Size..], adjoints.B);
    }

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums)
    {
        Span<double> seeds = adjoints.Y, inA = at.Kept, inB = inA[seeds.Length..];
        for (int i = 0; i < seeds.Length; i++)
        {
            // The function is harmonic, so its two pure second derivatives are opposite.
            double pure = 2 * inA[i] * inB[i], mixed = inB[i] * inB[i] - inA[i] * inA[i];
            sums.A[i] += ChainRule.Times(seeds[i], pure * tangents.A[i] + mixed * tangents.B[i]);
            sums.B[i] += ChainRule.Times(seeds[i], mixed * tangents.A[i] - pure * tangents.B[i]);
        }
    }
}
