using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>Columns of an <see cref="InterceptMatrix"/>: the stored ones, corrected as they are read.</summary>
internal sealed class InterceptColumns(InterceptMatrix matrix) : ColumnSet
{
    // The place in the stored set of the column of ones, which counts as an empty column with mean −1.
    private const int Absent = -1;

    private readonly ColumnSet stored = matrix.Inner.SelectColumns();
    private readonly SquareMatrix storedGram = new();
    private readonly double[] column = new double[matrix.Rows];
    private Member[] members = [];
    private int[] entering = [];
    private double[] onStored = [], sums = [], onAll = [];

    public override long Entries => stored.Entries + matrix.Rows;

    public override bool HasColumnAccess => stored.HasColumnAccess;

    public override void Clear()
    {
        base.Clear();
        stored.Clear();
    }

    public override void Append(ReadOnlySpan<int> columns)
    {
        int size = Count + columns.Length;
        Vec.Grow(ref members, size);
        Vec.Grow(ref entering, size);
        Vec.Grow(ref onStored, size);
        Vec.Grow(ref sums, size);
        Vec.Grow(ref onAll, size);
        int count = 0;
        foreach (int j in columns)
        {
            if (j == matrix.Inner.Columns)
            {
                members[Count++] = new Member(Absent, Mean: -1, Scale: 1);
                continue;
            }

            members[Count++] = new Member(stored.Count + count, matrix.Means[j], matrix.Scales[j]);
            entering[count++] = j;
        }

        if (count > 0)
            stored.Append(entering.AsSpan(0, count));
    }

    public override double Dot(int k, ReadOnlySpan<double> y)
    {
        var (place, mean, scale) = members[k];
        double raw = place == Absent ? 0 : stored.Dot(place, y);
        double correction = mean == 0 ? 0 : mean * Vec.Sum(y);
        return scale * (raw - correction);
    }

    public override void AddTo(int k, double scale, ReadOnlySpan<double> weights, Span<double> y)
    {
        var (place, mean, own) = members[k];
        if (place != Absent)
            stored.AddTo(place, scale * own, weights, y);
        if (mean != 0 && weights.IsEmpty)
            TensorPrimitives.Add(y, -scale * own * mean, y);
        else if (mean != 0)
            Vec.AddScaled(-scale * own * mean, weights, y);
    }

    public override void Erase(int k, Span<double> y)
    {
        if (members[k].Mean == 0)
            stored.Erase(members[k].Place, y);
        else
            y.Clear();
    }

    public override double SquaredNorm(int k, ReadOnlySpan<double> weights)
    {
        var (place, mean, scale) = members[k];
        if (mean == 0)
            return scale * scale * stored.SquaredNorm(place, weights);
        column.AsSpan().Clear();
        AddTo(k, 1, [], column);
        Vec.Multiply(column, column, column);
        return weights.IsEmpty ? Vec.Sum(column) : Vec.Dot(column, weights);
    }

    public override void Multiply(ReadOnlySpan<double> coefficients, Span<double> result)
    {
        double offset = 0;
        for (int k = 0; k < Count; k++)
        {
            var (place, mean, scale) = members[k];
            offset -= scale * coefficients[k] * mean;
            if (place != Absent)
                onStored[place] = scale * coefficients[k];
        }

        stored.Multiply(onStored, result);
        TensorPrimitives.Add(result, offset, result);
    }

    public override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        double sum = Vec.Sum(y);
        stored.MultiplyTransposed(y, onStored);
        for (int k = 0; k < Count; k++)
            result[k] = members[k].Scale * (Stored(onStored, k) - members[k].Mean * sum);
    }

    public override void Gram(int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        int firstStored = members[first].Place != Absent ? members[first].Place : first;
        storedGram.Resize(stored.Count);
        if (firstStored < stored.Count)
            stored.Gram(firstStored, weights, storedGram);
        column.AsSpan().Fill(1);
        ReadOnlySpan<double> rowWeights = weights.IsEmpty ? column : weights;
        double total = Vec.Sum(rowWeights);
        stored.MultiplyTransposed(rowWeights, sums);
        for (int k = first; k < Count; k++)
        {
            var (place, mean, scale) = members[k];
            double centredSum = Stored(sums, k) - mean * total;
            for (int other = 0; other <= k; other++)
            {
                var (otherPlace, otherMean, otherScale) = members[other];
                double raw = place == Absent || otherPlace == Absent ? 0 : storedGram[place, otherPlace];
                gram[k, other] = scale * otherScale * (raw - mean * Stored(sums, other) - otherMean * centredSum);
            }
        }

        for (int k = first; k < Count; k++)
        {
            if (InterceptMatrix.Cancels(gram[k, k], Math.Pow(members[k].Scale * members[k].Mean, 2) * total))
                RecomputeProducts(k, weights, gram);
        }
    }

    private double Stored(double[] values, int k) => members[k].Place == Absent ? 0 : values[members[k].Place];

    /// <summary>For a column far from the origin: centres it first, and multiplies afterwards.</summary>
    private void RecomputeProducts(int k, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        onAll.AsSpan().Clear();
        onAll[k] = 1;
        Multiply(onAll, column);
        if (!weights.IsEmpty)
            Vec.Multiply(column, weights, column);
        MultiplyTransposed(column, onAll);
        for (int other = 0; other < Count; other++)
            gram[Math.Max(k, other), Math.Min(k, other)] = onAll[other];
    }

    private readonly record struct Member(int Place, double Mean, double Scale);
}
