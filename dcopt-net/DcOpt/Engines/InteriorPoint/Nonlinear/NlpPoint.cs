namespace DcOpt;

/// <summary>A point of a <see cref="ScaledNlp"/>, with the values of its functions.</summary>
internal sealed class NlpPoint(int size, int rows)
{
    /// <summary>The variables u, and then a slack s for each row.</summary>
    public double[] Cells { get; } = new double[size + rows];

    /// <summary>c(u) − s.</summary>
    public double[] Gaps { get; } = new double[rows];

    /// <summary>The multipliers of c(u) = s.</summary>
    public double[] Duals { get; } = new double[rows];

    /// <summary>The objective without the terms on single cells.</summary>
    public double Value { get; set; }

    public double Violation => Vec.SumAbs(Gaps);

    /// <summary>The largest gap, or if that is more, the share of the value that the gaps are worth.</summary>
    public double Infeasibility =>
        Math.Max(Vec.MaxAbs(Gaps), Math.Abs(Vec.Dot(Gaps, Duals)) / Math.Max(Math.Abs(Value), 1));

    public void CopyFrom(NlpPoint other)
    {
        other.Cells.CopyTo(Cells, 0);
        other.Gaps.CopyTo(Gaps, 0);
        other.Duals.CopyTo(Duals, 0);
        Value = other.Value;
    }
}
