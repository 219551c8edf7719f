namespace DcOpt;

/// <summary>The nonzeros of an affine map's matrix, row by row, where every row has only a few.</summary>
internal sealed class ShortRows
{
    private readonly int[] starts, columns;
    private readonly double[] values;

    private ShortRows(int[] starts, int[] columns, double[] values)
    {
        this.starts = starts;
        this.columns = columns;
        this.values = values;
    }

    public int Count => starts.Length - 1;

    /// <summary>The columns of a row, in no order. Entries in the same column add up.</summary>
    public ReadOnlySpan<int> Columns(int row) => columns.AsSpan(starts[row]..starts[row + 1]);

    public ReadOnlySpan<double> Values(int row) => values.AsSpan(starts[row]..starts[row + 1]);

    /// <summary>The axis along which a bound map takes repeated differences and does no more; else null.</summary>
    public static int? AxisOfDifferences(Map map)
    {
        if (!Array.TrueForAll(map.Factors, factor => factor is Difference))
            return null;
        int[] shortened = [.. Enumerable.Range(0, map.Shape.Rank).Where(IsShortened)];
        return shortened is [int axis] ? axis : null;

        bool IsShortened(int axis) => map.OutputShape.Extents[axis] < map.Shape.Extents[axis];
    }

    /// <summary>Null if the entries of the map cannot be read, or a row has more than so many.</summary>
    public static ShortRows? Of(Map map, int longest)
    {
        ShortRows? product = null;
        foreach (Map factor in map.Factors)
        {
            if (Of(factor.Jacobian(new double[factor.Shape.Size]), longest) is not { } rows)
                return null;
            product = product is null ? rows : product.Times(rows, longest);
            if (product is null)
                return null;
        }

        return product;
    }

    /// <inheritdoc cref="Of(Map, int)"/>
    public static ShortRows? Of(LinearOperator matrix, int longest)
    {
        if (!matrix.IsExplicit)
            return null;
        int[] starts = new int[matrix.Rows + 1];
        foreach (var (row, _, value) in matrix.Entries())
        {
            if (value != 0 && ++starts[row] > longest)
                return null;
        }

        // Each row is filled from its end, which leaves its start behind.
        for (int row = 0; row < matrix.Rows; row++)
            starts[row + 1] = checked(starts[row + 1] + starts[row]);
        var rows = new ShortRows(starts, new int[starts[^1]], new double[starts[^1]]);
        foreach (var (row, column, value) in matrix.Entries())
        {
            if (value == 0)
                continue;
            rows.columns[--starts[row]] = column;
            rows.values[starts[row]] = value;
        }

        return rows;
    }

    private ShortRows? Times(ShortRows right, int longest)
    {
        int[] productStarts = new int[starts.Length];
        List<int> places = [];
        List<double> sums = [];
        for (int row = 0; row < Count; row++)
        {
            for (int i = starts[row]; i < starts[row + 1]; i++)
            {
                for (int k = right.starts[columns[i]]; k < right.starts[columns[i] + 1]; k++)
                    Add(productStarts[row], right.columns[k], values[i] * right.values[k]);
            }

            productStarts[row + 1] = places.Count;
            if (places.Count - productStarts[row] > longest)
                return null;
        }

        return new(productStarts, [.. places], [.. sums]);

        void Add(int rowStart, int column, double value)
        {
            if (places.IndexOf(column, rowStart) is >= 0 and int place)
            {
                sums[place] += value;
                return;
            }

            places.Add(column);
            sums.Add(value);
        }
    }
}
