namespace DcOpt;

/// <summary>Anderson acceleration (Walker and Ni 2011) of the iteration z ← z + r(z).</summary>
internal sealed class Anderson(int size)
{
    private const int Memory = 6;

    private readonly double[]?[] images = new double[Memory + 1][], residuals = new double[Memory + 1][];
    private readonly double[] products = new double[(Memory + 1) * (Memory + 1)], weights = new double[Memory + 1];
    private readonly Cholesky factor = new();
    private int count, next;

    public void Clear() => count = next = 0;

    /// <summary>Replaces z by the mixture of the recent z + r whose mixture of residuals is least.</summary>
    public void Advance(Span<double> z, ReadOnlySpan<double> r)
    {
        Vec.Step(z, 1, r, z);
        z.CopyTo(images[next] ??= GC.AllocateUninitializedArray<double>(size));
        r.CopyTo(residuals[next] ??= GC.AllocateUninitializedArray<double>(size));
        count = Math.Max(count, next + 1);
        for (int i = 0; i < count; i++)
            products[next * (Memory + 1) + i] = products[i * (Memory + 1) + next] = Vec.Dot(r, residuals[i]);
        next = (next + 1) % (Memory + 1);
        factor.Lower.Resize(count);
        for (int i = 0; i < count; i++)
        {
            products.AsSpan(i * (Memory + 1), i + 1).CopyTo(factor.Lower.Row(i));
            factor.Lower[i, i] *= 1 + 1e-10;
            weights[i] = 1;
        }

        if (count == 1 || !factor.Factor())
            return;
        factor.Solve(weights);
        double total = Vec.Sum(weights.AsSpan(0, count));
        Vec.Scale(weights[0] / total, images[0], z);
        for (int i = 1; i < count; i++)
            Vec.AddScaled(weights[i] / total, images[i], z);
    }
}
