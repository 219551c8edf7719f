namespace DcOpt;

/// <summary>diag(d) + α·ppᵀ + β·qqᵀ, the form of I − the Jacobian of a prox on one block.</summary>
internal sealed class BlockStiffness(int size)
{
    /// <summary>d.</summary>
    public double[] Diagonal { get; } = new double[size];

    /// <summary>p.</summary>
    public double[] First { get; } = new double[size];

    /// <summary>q.</summary>
    public double[] Second { get; } = new double[size];

    /// <summary>α.</summary>
    public double FirstWeight { get; set; }

    /// <summary>β.</summary>
    public double SecondWeight { get; set; }

    public void Clear()
    {
        Array.Clear(Diagonal);
        Array.Clear(First);
        Array.Clear(Second);
        FirstWeight = SecondWeight = 0;
    }

    /// <summary>The prox is constant.</summary>
    public void SetIdentity() => Array.Fill(Diagonal, 1);

    /// <summary>One eigenvalue along a, which is not zero and fills the end of the block, and one across it.</summary>
    public void SetRadial(ReadOnlySpan<double> a, double norm, double along, double across)
    {
        across = a.Length > 1 ? across : 0;
        Diagonal.AsSpan(^a.Length..).Fill(across);
        for (int j = 0; j < a.Length; j++)
            First[size - a.Length + j] = a[j] / norm;
        FirstWeight = along - across;
    }

    /// <summary>The prox gives their mean to the entries that have a one on the diagonal.</summary>
    public void PoolMarked()
    {
        Diagonal.CopyTo(First, 0);
        FirstWeight = -1 / Math.Max(Vec.Sum(Diagonal), 1);
    }
}
