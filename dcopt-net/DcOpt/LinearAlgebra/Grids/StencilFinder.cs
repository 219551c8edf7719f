using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Finds the repeating rows of a sparse matrix, and the grid that their columns lie on.</summary>
internal static class StencilFinder
{
    // Rows may repeat after so many, as the components of a gradient do.
    private const int LongestPeriod = 12;

    // The rows that are tried for a period.
    private const int Samples = 32;

    // Diagonals must be this long on average, or compressed rows are quicker.
    private const int ShortestDiagonal = 8;

    // Longer rows are no stencil.
    private const int LongestRow = 64;

    // A reach of less than so many strides lies along the same axis.
    private const int LeastExtent = 5;

    /// <summary>The matrix as a stencil, or null if it is none.</summary>
    public static Stencil? TryFind(LinearOperator matrix) => matrix switch
    {
        SparseMatrix<int> { ColumnMajor: false } rows => TryFind(rows),
        SparseMatrix<long> { ColumnMajor: false } rows => TryFind(rows),
        { IsExplicit: true, HasDenseLines: false } when matrix.StoredEntries <= (long)LongestRow * matrix.Rows =>
            TryFind(RowStack.Of([new(matrix, Vec.Filled(matrix.Columns, 1))])),
        _ => null,
    };

    /// <summary>The extents of a grid with neighbours at these distances; the last one counts channels.</summary>
    public static int[] Grid(int size, IEnumerable<int> reaches)
    {
        List<int> extents = [];
        int stride = 1;
        foreach (int reach in reaches.Distinct().Order())
        {
            bool isNewAxis = extents.Count == 0 || (reach % stride == 0 && reach / stride >= LeastExtent);
            if (!isNewAxis || size % reach != 0)
                continue;
            extents.Insert(0, reach / stride);
            stride = reach;
        }

        return [size / stride, .. extents];
    }

    private static Stencil? TryFind<TIndex>(SparseMatrix<TIndex> matrix)
        where TIndex : unmanaged, IBinaryInteger<TIndex>
    {
        if (matrix.StoredEntries > (long)LongestRow * matrix.Rows || FindPeriod(matrix) is not var (period, shift))
            return null;
        List<Diagonal> diagonals = [];
        HashSet<int> reaches = [];
        for (int phase = 0; phase < period; phase++)
        {
            for (int row = phase, count; row < matrix.Rows; row += count * period)
            {
                count = CountRepeats(matrix, row, period, shift);
                for (long p = matrix.Start(row); p < matrix.Start(row + 1); p++)
                {
                    diagonals.Add(new(row, matrix.Index(p), count, matrix.Entry(p)));
                    if (count > 1 && p > matrix.Start(row))
                        reaches.Add(Math.Abs(matrix.Index(p) - matrix.Index(matrix.Start(row))));
                }

                if ((long)diagonals.Count * ShortestDiagonal > matrix.StoredEntries)
                    return null;
            }
        }

        reaches.Remove(0);
        return new(matrix.Rows, matrix.Columns, period, shift, diagonals, [.. reaches]);
    }

    /// <summary>The least period at which most of some sampled rows repeat, and the shift of their columns.</summary>
    private static (int Period, int Shift)? FindPeriod<TIndex>(SparseMatrix<TIndex> matrix)
        where TIndex : unmanaged, IBinaryInteger<TIndex>
    {
        for (int period = 1; period <= LongestPeriod && 2 * period < matrix.Rows; period++)
        {
            var random = new SplitMix(1);
            var votes = new int[LongestPeriod + 1];
            for (int sample = 0; sample < Samples; sample++)
            {
                int row = (int)(random.Next() * (matrix.Rows - 2 * period));
                if (matrix.Start(row) == matrix.Start(row + 1) || matrix.Start(row + period) == matrix.StoredEntries)
                    continue;
                int shift = matrix.Index(matrix.Start(row + period)) - matrix.Index(matrix.Start(row));
                if (shift is < 1 or > LongestPeriod)
                    continue;
                bool repeatsTwice = Repeats(matrix, row, row + period, shift)
                    && Repeats(matrix, row, row + 2 * period, 2 * shift);
                if (repeatsTwice && 2 * ++votes[shift] > Samples)
                    return (period, shift);
            }
        }

        return null;
    }

    [MethodImpl(Kernels.Optimised)]
    private static int CountRepeats<TIndex>(SparseMatrix<TIndex> matrix, int row, int period, int shift)
        where TIndex : unmanaged, IBinaryInteger<TIndex>
    {
        int count = 1;
        for (long next = (long)row + period; next < matrix.Rows; next += period, count++)
        {
            if (!Repeats(matrix, row, (int)next, count * shift))
                break;
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Repeats<TIndex>(SparseMatrix<TIndex> matrix, int row, int other, int shift)
        where TIndex : unmanaged, IBinaryInteger<TIndex>
    {
        long p = matrix.Start(row), end = matrix.Start(row + 1), q = matrix.Start(other);
        if (matrix.Start(other + 1) - q != end - p)
            return false;
        for (; p < end; p++, q++)
        {
            if (matrix.Index(q) - matrix.Index(p) != shift || matrix.Entry(q) != matrix.Entry(p))
                return false;
        }

        return true;
    }
}
