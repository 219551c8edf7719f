namespace DcOpt;

/// <summary>A working set of columns, with the part of its Gram matrix that is already known.</summary>
internal sealed class WorkingColumns(LinearOperator matrix)
{
    private readonly int[] slots = new int[matrix.Columns];
    private readonly SquareMatrix gram = new();
    private int[] members = [];
    private double[]? squaredNorms;
    private int knownRows;

    public ColumnSet Columns { get; } = matrix.SelectColumns();

    /// <summary>Whatever decided the order of the members, for a later user to compare with its own.</summary>
    public object? Grouping { get; set; }

    public int Count => Columns.Count;

    public ReadOnlySpan<int> Members => members.AsSpan(0, Count);

    /// <summary>The squared norm of every column of the matrix, chosen or not.</summary>
    public double[] SquaredNorms
    {
        get
        {
            if (squaredNorms is null)
                matrix.SquaredNorms(ofColumns: true, squaredNorms = new double[matrix.Columns]);
            return squaredNorms;
        }
    }

    /// <summary>The squared norm of the k-th member.</summary>
    public double SquaredNorm(int k) => Columns.HasColumnAccess ? Columns.SquaredNorm(k, []) : SquaredNorms[members[k]];

    public bool Contains(int column) => slots[column] > 0;

    public void Clear()
    {
        foreach (int column in Members)
            slots[column] = 0;
        Columns.Clear();
        knownRows = 0;
    }

    public void Append(ReadOnlySpan<int> columns)
    {
        if (columns.IsEmpty)
            return;
        Vec.Grow(ref members, Count + columns.Length);
        for (int k = 0; k < columns.Length; k++)
            slots[members[Count + k] = columns[k]] = Count + k + 1;
        Columns.Append(columns);
    }

    /// <summary>Aᵀ diag(weights) A, whole. While the weights stay the same, only the new rows are computed.</summary>
    public SquareMatrix Gram(ReadOnlySpan<double> weights, bool weightsAreConstant)
    {
        gram.Resize(knownRows);
        gram.Resize(Count);
        if (knownRows < Count)
        {
            Columns.Gram(knownRows, weights, gram);
            gram.Mirror(knownRows);
        }

        knownRows = weightsAreConstant ? Count : 0;
        return gram;
    }
}
