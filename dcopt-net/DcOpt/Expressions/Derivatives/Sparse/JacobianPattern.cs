namespace DcOpt;

/// <summary>Finds the sparse Jacobian of a tape's output.</summary>
internal static class JacobianPattern
{
    /// <summary>Null if it has too many entries.</summary>
    public static SparsePattern? TryFind(TapeLayout layout)
    {
        int first = layout.CellCount, rows = layout.Output.Size;
        var graph = new SlopeGraph(layout);
        graph.Want(first, rows);
        var gradients = new CellGradients(layout, graph, []);
        int[] starts = new int[rows + 1];
        for (int row = 0; row < rows; row++)
        {
            if (gradients.Of(first + row).Count < 0)
                return null;
            starts[row + 1] = starts[row] + gradients.Of(first + row).Count;
        }

        // The rows are the last cells, so their gradients come last.
        Index start = ^starts[rows];
        return new(graph.Program, layout.Size, starts, [.. gradients.Columns[start..]], [.. gradients.Names[start..]]);
    }

    /// <summary>The Jacobian of a tape without steps, which is its output's own weights.</summary>
    public static LinearOperator OfInputs(TapeLayout layout)
    {
        int[] columnOf = new int[layout.InputCount];
        foreach (var (column, cell, length) in layout.InputRuns)
        {
            for (int k = 0; k < length; k++)
                columnOf[cell + k] = column + k;
        }

        Wiring rows = layout.Output;
        int[] starts = new int[rows.Size + 1], columns = new int[rows.Count];
        double[] weights = new double[columns.Length];
        for (int row = 0; row <= rows.Size; row++)
            starts[row] = rows.Start(row);
        for (int place = 0; place < columns.Length; place++)
            (columns[place], weights[place]) = (columnOf[rows.Cell(place)], rows.Weight(place));
        return LinearOperator.Csr(weights, columns, starts, rows.Size, layout.Size);
    }
}
