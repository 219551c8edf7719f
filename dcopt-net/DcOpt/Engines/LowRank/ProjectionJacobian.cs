namespace DcOpt;

/// <summary>
/// The derivative D ↦ V(Ω∘VᵀDV)Vᵀ of the projection on the semidefinite cone, on a symmetric pattern, plus a ridge. Ω
/// is 1 between positive eigenvalues, 0 between the others, and λᵢ/(λᵢ − λⱼ) across. Only the smaller of the two groups
/// of eigenvectors is multiplied with, since the derivatives for the two add up to the identity.
/// </summary>
internal sealed class ProjectionJacobian(SymmetricSpectrum spectrum, SeenEntries pattern) : ISymmetricOperator
{
    private readonly Decompositions algebra = new();
    private readonly int n = pattern.Rows;
    private readonly double[] entries = new double[pattern.Count];
    private double[] group = [], omega = [], block = [], rotated = [];
    private int width;
    private bool isComplement;

    public double Ridge { get; set; }

    /// <summary>Takes the derivative at the matrix that was last decomposed.</summary>
    public void Update()
    {
        double[] values = spectrum.Values;
        int others = Array.FindIndex(values, value => value > 0) is >= 0 and int index ? index : n;
        isComplement = others < n - others;
        int first = isComplement ? 0 : others;
        width = isComplement ? others : n - others;
        Vec.Grow(ref group, n * width);
        Vec.Grow(ref omega, n * width);
        Vec.Grow(ref block, n * width);
        Vec.Grow(ref rotated, n * width);
        Decompositions.Transpose(spectrum.Vectors[(first * n)..], width, n, group);
        for (int j = 0; j < n; j++)
        {
            // The block within the group is counted by both halves of the symmetric result.
            bool isInGroup = j >= first && j < first + width;
            for (int k = 0; k < width; k++)
                omega[j * width + k] = isInGroup ? 0.5 : values[first + k] / (values[first + k] - values[j]);
        }
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        v.CopyTo(entries);
        pattern.Multiply(entries, group, width, block);
        Span<double> core = rotated.AsSpan(0, n * width);
        algebra.Multiply(spectrum.Vectors, false, block, false, n, width, n, core);
        Vec.Multiply(core, omega.AsSpan(0, core.Length), core);
        algebra.Multiply(spectrum.Vectors, true, core, false, n, width, n, block);
        double sign = isComplement ? -1 : 1;
        Vec.Scale(isComplement ? 1 + Ridge : Ridge, v, result);
        pattern.Sample(group, block, width, entries);
        Vec.AddScaled(sign, entries, result);
        pattern.Sample(block, group, width, entries);
        Vec.AddScaled(sign, entries, result);
    }
}
