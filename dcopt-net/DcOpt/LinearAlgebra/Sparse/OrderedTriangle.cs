using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// A symmetric matrix in the order of elimination: its diagonal, and compressed columns below it. Rows within a
/// column are in no order and may repeat.
/// </summary>
internal sealed class OrderedTriangle
{
    // For each entry as it was listed, its place in the columns.
    private readonly int[] places;

    /// <summary>Takes the listed entries off the diagonal to the positions of their rows and columns.</summary>
    public OrderedTriangle(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, int[] positions)
    {
        Diagonal = new double[positions.Length];
        Starts = new int[positions.Length + 1];
        Rows = new int[rows.Length];
        Values = new double[rows.Length];
        places = new int[rows.Length];
        for (int k = 0; k < rows.Length; k++)
            Starts[Math.Min(positions[rows[k]], positions[columns[k]])]++;
        for (int column = 0; column < Size; column++)
            Starts[column + 1] += Starts[column];
        for (int k = rows.Length - 1; k >= 0; k--)
        {
            int row = positions[rows[k]], column = positions[columns[k]];
            places[k] = --Starts[Math.Min(row, column)];
            Rows[places[k]] = Math.Max(row, column);
        }
    }

    public int Size => Diagonal.Length;

    public double[] Diagonal { get; }

    public int[] Starts { get; }

    public int[] Rows { get; }

    public double[] Values { get; }

    /// <summary>Sets the entries off the diagonal, listed as for the constructor.</summary>
    public void Load(ReadOnlySpan<double> listed)
    {
        for (int k = 0; k < places.Length; k++)
            Values[places[k]] = listed[k];
    }

    /// <summary>residual = b − Ax.</summary>
    [MethodImpl(Kernels.Optimised)]
    public unsafe void Residual(ReadOnlySpan<double> b, ReadOnlySpan<double> x, Span<double> residual)
    {
        b.CopyTo(residual);
        fixed (int* starts = Starts, rows = Rows)
        fixed (double* values = Values, diagonal = Diagonal, point = x, result = residual)
        {
            for (int column = 0, size = Size; column < size; column++)
            {
                double entry = point[column], sum = diagonal[column] * entry;
                for (nint place = starts[column], end = starts[column + 1]; place < end; place++)
                {
                    sum += values[place] * point[rows[place]];
                    result[rows[place]] -= values[place] * entry;
                }

                result[column] -= sum;
            }
        }
    }
}
