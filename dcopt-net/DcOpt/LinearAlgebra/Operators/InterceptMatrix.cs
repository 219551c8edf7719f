using System.Buffers;
using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// [(A − 1·meansᵀ) diag(scales), 1] over the memory of A: shifted and scaled columns, and a last column of ones.
/// A column with mean 0 stays as sparse as it was.
/// </summary>
internal sealed class InterceptMatrix : LinearOperator
{
    // A centred sum of squares below this share of the raw one is computed again, from the centred column.
    private const double CancellationShare = 1e-6;

    public InterceptMatrix(StoredMatrix inner, Values means, Values scales)
        : base(inner.Rows, inner.Columns + 1)
    {
        Require.Length(means.Span.Length, inner.Columns, nameof(means), "the number of columns of A is");
        Require.Length(scales.Span.Length, inner.Columns, nameof(scales), "the number of columns of A is");
        Inner = inner;
        Means = means.Finite(nameof(means)).Expand(inner.Columns);
        Scales = scales.Finite(nameof(scales)).Expand(inner.Columns);
    }

    public StoredMatrix Inner { get; }

    public double[] Means { get; }

    public double[] Scales { get; }

    internal override long StoredEntries => Inner.StoredEntries + Rows;

    internal override bool HasColumns => true;

    /// <summary>Whether subtracting the mean's share from a sum of squares has left too few digits.</summary>
    public static bool Cancels(double centred, double raw) => centred < CancellationShare * raw;

    internal override void Multiply(ReadOnlySpan<double> x, Span<double> result)
    {
        double[] rented = ArrayPool<double>.Shared.Rent(Inner.Columns);
        Span<double> unscaled = rented.AsSpan(0, Inner.Columns);
        double offset = Unscale(x, unscaled);
        Inner.Multiply(unscaled, result);
        TensorPrimitives.Add(result[..Rows], offset, result);
        ArrayPool<double>.Shared.Return(rented);
    }

    internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        Inner.MultiplyTransposed(y, result[..Inner.Columns]);
        Centre(Vec.Sum(y[..Rows]), result);
    }

    internal override void MultiplyTransposed(int count, ReadOnlySpan<double> y, Span<double> results)
    {
        Inner.MultiplyTransposed(count, y, results);

        // From the last back, each product moves up to make room for its entry for the ones.
        for (int k = count - 1; k >= 0; k--)
        {
            Span<double> product = results.Slice(k * Columns, Columns);
            results.Slice(k * Inner.Columns, Inner.Columns).CopyTo(product);
            Centre(Vec.Sum(y.Slice(k * Rows, Rows)), product);
        }
    }

    internal override double Gradient(
        ReadOnlySpan<double> x, IRowFunction function, Span<double> z, Span<double> slopes, Span<double> gradient)
    {
        double[] rented = ArrayPool<double>.Shared.Rent(Inner.Columns);
        Span<double> unscaled = rented.AsSpan(0, Inner.Columns);
        OffsetRows rows = OffsetRows.For(function, Unscale(x, unscaled));
        double value = Inner.Gradient(unscaled, rows, z, slopes, gradient[..Inner.Columns]);
        TensorPrimitives.Add(z[..Rows], rows.Release(), z);
        Centre(Vec.Sum(slopes[..Rows]), gradient);
        ArrayPool<double>.Shared.Return(rented);
        return value;
    }

    internal override void SquaredNorms(bool ofColumns, Span<double> result, ReadOnlySpan<double> rowWeights = default)
    {
        if (!ofColumns)
        {
            base.SquaredNorms(ofColumns, result);
            return;
        }

        double[] weights = rowWeights.IsEmpty ? Vec.Filled(Rows, 1) : [.. rowWeights];
        var column = new double[Rows];
        var sums = new double[Inner.Columns];
        var unit = new double[Columns];
        Inner.SquaredNorms(ofColumns, result[..Inner.Columns], rowWeights);
        Inner.MultiplyTransposed(weights, sums);
        double total = Vec.Sum(weights);
        result[Inner.Columns] = total;
        for (int j = 0; j < Inner.Columns; j++)
        {
            double raw = result[j];
            double centred = raw - Means[j] * (2 * sums[j] - total * Means[j]);
            result[j] = Scales[j] * Scales[j] * centred;
            if (!Cancels(centred, raw))
                continue;
            unit[j] = 1;
            Multiply(unit, column);
            Vec.Multiply(column, column, column);
            result[j] = Vec.Dot(column, weights);
            unit[j] = 0;
        }
    }

    internal override ColumnSet SelectColumns() => new InterceptColumns(this);

    /// <summary>The scaled entries of A come first. Then follow the means that are not zero, and the ones.</summary>
    internal override bool TryReadEntry(ref EntryCursor cursor, out (int Row, int Column, double Value) entry)
    {
        // The lines after those of A stand for the constant parts of the columns.
        long firstConstant = Inner.LineCount + 1L;
        if (cursor.Line < firstConstant)
        {
            if (Inner.TryReadEntry(ref cursor, out entry))
            {
                entry.Value *= Scales[entry.Column];
                return true;
            }

            cursor = new EntryCursor { Line = firstConstant };
        }

        for (; cursor.Line < firstConstant + Columns; cursor.Line++, cursor.Position = 0)
        {
            int column = (int)(cursor.Line - firstConstant);
            double value = column < Inner.Columns ? -Means[column] * Scales[column] : 1;
            if (value == 0 || cursor.Position == Rows)
                continue;
            entry = ((int)cursor.Position++, column, value);
            return true;
        }

        entry = default;
        return false;
    }

    internal override void RequireFinite(string name) => Inner.RequireFinite(name);

    /// <summary>Writes the coefficients of the columns of A, and returns what every row gains besides.</summary>
    private double Unscale(ReadOnlySpan<double> x, Span<double> unscaled)
    {
        Vec.Multiply(x[..Inner.Columns], Scales, unscaled);
        return x[Inner.Columns] - Vec.Dot(unscaled, Means);
    }

    /// <summary>Turns Aᵀy into the product with this matrix, given the sum of y.</summary>
    private void Centre(double sum, Span<double> product)
    {
        Vec.AddScaled(-sum, Means, product);
        Vec.Multiply(product[..Inner.Columns], Scales, product);
        product[Inner.Columns] = sum;
    }

    /// <summary>A row function of z + offset, which keeps the gradient to one pass. A thread reuses one.</summary>
    private sealed class OffsetRows : IRowFunction
    {
        // The length of a buffer on the stack.
        private const int Chunk = 256;

        [ThreadStatic]
        private static OffsetRows? own;

        private IRowFunction? function;
        private double offset;

        public static OffsetRows For(IRowFunction function, double offset)
        {
            own ??= new();
            (own.function, own.offset) = (function, offset);
            return own;
        }

        /// <summary>Lets go of the function, and returns the offset.</summary>
        public double Release()
        {
            function = null;
            return offset;
        }

        public double Evaluate(int first, ReadOnlySpan<double> z, Span<double> slopes)
        {
            Span<double> shifted = stackalloc double[Chunk];
            double sum = 0;
            for (int start = 0; start < z.Length; start += Chunk)
            {
                int count = Math.Min(Chunk, z.Length - start);
                TensorPrimitives.Add(z.Slice(start, count), offset, shifted);
                sum += function!.Evaluate(first + start, shifted[..count], slopes.Slice(start, count));
            }

            return sum;
        }
    }
}
