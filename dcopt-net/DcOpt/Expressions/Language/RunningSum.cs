namespace DcOpt.Modelling;

/// <summary>The running sums along each line of an array, as a matrix that is never formed.</summary>
internal sealed class RunningSum(Lines lines) : LinearOperator(lines.Size, lines.Size)
{
    internal override void Multiply(ReadOnlySpan<double> x, Span<double> result)
    {
        int step = lines.Inner, block = lines.Length * step;
        x[..Rows].CopyTo(result);
        for (int first = 0; first < Rows; first += block)
        {
            for (int i = first + step; i < first + block; i++)
                result[i] += result[i - step];
        }
    }

    internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        int step = lines.Inner, block = lines.Length * step;
        y[..Rows].CopyTo(result);
        for (int first = 0; first < Rows; first += block)
        {
            for (int i = first + block - step - 1; i >= first; i--)
                result[i] += result[i + step];
        }
    }

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        // Every entry is 0 or 1, and so is its own square.
        double[] ones = Vec.Filled(Rows, 1);
        if (ofColumns)
            MultiplyTransposed(rowWeights.IsEmpty ? ones : rowWeights, result);
        else
            Multiply(ones, result);
    }
}
