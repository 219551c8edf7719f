namespace DcOpt;

/// <summary>Anderson acceleration (Walker and Ni 2011) of the iteration z ← z + r(z).</summary>
internal sealed class Anderson(int size)
{
    // The iterates that are mixed, the newest included.
    private const int Slots = 7;

    // The share of the diagonal that is added to it, since residuals become nearly dependent.
    private const double Ridge = 1e-10;

    // A ring of the recent z + r and r, and the products of those residuals with each other.
    private readonly double[]?[] images = new double[Slots][], residuals = new double[Slots][];
    private readonly double[] products = new double[Slots * Slots];
    private readonly double[] weights = new double[Slots];
    private readonly Cholesky factor = new();
    private int count, next;

    public void Clear() => count = next = 0;

    /// <summary>Replaces z by the mixture of the recent z + r whose mixture of residuals is least.</summary>
    public void Advance(Span<double> z, ReadOnlySpan<double> r)
    {
        Vec.Step(z, 1, r, z);
        Remember(z, r);
        if (!TryFindWeights())
            return;
        double total = Vec.Sum(weights.AsSpan(0, count));
        Vec.Scale(weights[0] / total, images[0], z);
        for (int i = 1; i < count; i++)
            Vec.AddScaled(weights[i] / total, images[i], z);
    }

    private void Remember(ReadOnlySpan<double> image, ReadOnlySpan<double> residual)
    {
        image.CopyTo(images[next] ??= GC.AllocateUninitializedArray<double>(size));
        residual.CopyTo(residuals[next] ??= GC.AllocateUninitializedArray<double>(size));
        count = Math.Max(count, next + 1);
        for (int i = 0; i < count; i++)
            products[next * Slots + i] = products[i * Slots + next] = Vec.Dot(residual, residuals[i]);
        next = (next + 1) % Slots;
    }

    /// <summary>Solves RᵀRw = 1, which gives the best weights up to their sum.</summary>
    private bool TryFindWeights()
    {
        factor.Lower.Resize(count);
        for (int i = 0; i < count; i++)
        {
            products.AsSpan(i * Slots, i + 1).CopyTo(factor.Lower.Row(i));
            factor.Lower[i, i] *= 1 + Ridge;
            weights[i] = 1;
        }

        if (count == 1 || !factor.Factor())
            return false;
        factor.Solve(weights);
        return true;
    }
}
