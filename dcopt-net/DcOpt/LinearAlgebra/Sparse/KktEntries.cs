namespace DcOpt;

/// <summary>
/// A copy of the entries of [H Jᵀ; J 0]: the diagonal of H, and a list of those below the diagonal, which may repeat.
/// </summary>
internal sealed class KktEntries
{
    private int[] rows = [], columns = [];
    private double[] values = [], diagonal = [];
    private int count;
    private bool isPatternNew;

    public int Variables { get; private set; }

    /// <summary>The variables and the rows of J together.</summary>
    public int Size { get; private set; }

    public ReadOnlySpan<int> Rows => rows.AsSpan(0, count);

    public ReadOnlySpan<int> Columns => columns.AsSpan(0, count);

    public ReadOnlySpan<double> Values => values.AsSpan(0, count);

    public ReadOnlySpan<double> HessianDiagonal => diagonal.AsSpan(0, Variables);

    /// <summary>Copies the entries as they are now; true if they lie elsewhere than the last time.</summary>
    public bool Read(SparseHessian? hessian, LinearOperator? jacobian)
    {
        int variables = hessian?.Size ?? jacobian?.Columns ?? throw new ArgumentNullException(nameof(hessian));
        Require.That(jacobian is null || jacobian.Columns == variables, "J must have a column for each row of H.");
        int size = checked(variables + (jacobian?.Rows ?? 0)), oldCount = count;
        isPatternNew = variables != Variables || size != Size;
        Variables = variables;
        Size = size;
        count = 0;
        Reserve((hessian?.Values.Length - variables ?? 0) + (jacobian?.StoredEntries ?? 0));
        Vec.Grow(ref diagonal, variables);
        if (hessian is null)
            diagonal.AsSpan().Clear();
        else
            ReadHessian(hessian);
        if (jacobian is not null)
        {
            foreach (var (row, column, value) in jacobian.Entries())
                Add(variables + row, column, value);
        }

        return isPatternNew || count != oldCount;
    }

    private void ReadHessian(SparseHessian hessian)
    {
        ReadOnlySpan<int> starts = hessian.ColumnStarts, indices = hessian.RowIndices;
        ReadOnlySpan<double> entries = hessian.Values;
        for (int column = 0; column < Variables; column++)
        {
            diagonal[column] = entries[starts[column]];
            for (int place = starts[column] + 1; place < starts[column + 1]; place++)
                Add(indices[place], column, entries[place]);
        }
    }

    private void Add(int row, int column, double value)
    {
        if (count == values.Length)
            Reserve(count + 1L);
        isPatternNew |= rows[count] != row || columns[count] != column;
        rows[count] = row;
        columns[count] = column;
        values[count++] = value;
    }

    private void Reserve(long length)
    {
        Vec.Grow(ref rows, length);
        Vec.Grow(ref columns, length);
        Vec.Grow(ref values, length);
    }
}
