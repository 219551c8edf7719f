using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>A working set of columns, with the part of its Gram matrix that is already known.</summary>
internal sealed class WorkingColumns(ColumnSet empty, int total, Action<double[]> findSquaredNorms)
{
    // By column of the matrix: one more than its position among the members, or 0.
    private readonly int[] slots = new int[total];
    private readonly double[] memberNorms = new double[total];
    private readonly SquareMatrix gram = new();
    private readonly double[] rowWeights = [];
    private int[] members = [];
    private double[]? squaredNorms;
    private int knownRows;

    /// <summary>Norms count each row by its weight, if there are any; the weights have mean 1.</summary>
    public WorkingColumns(LinearOperator matrix, params double[] rowWeights)
        : this(
            matrix.SelectColumns(), matrix.Columns, norms => matrix.SquaredNorms(ofColumns: true, norms, rowWeights))
    {
        this.rowWeights = rowWeights;
    }

    public ColumnSet Columns { get; } = empty;

    /// <summary>A factor of part of the Gram matrix, which lasts for as long as that matrix does.</summary>
    public SubmatrixFactor Factor { get; } = new();

    /// <summary>Whatever decided the order of the members, for a later user to compare with its own.</summary>
    public object? Grouping { get; set; }

    public int Count => Columns.Count;

    /// <summary>The members whose rows of the Gram matrix are yet to be computed.</summary>
    public int Unknown => Count - knownRows;

    public ReadOnlySpan<int> Members => members.AsSpan(0, Count);

    /// <summary>The squared norm of every column of the matrix, chosen or not.</summary>
    public double[] SquaredNorms
    {
        get
        {
            if (squaredNorms is null)
                findSquaredNorms(squaredNorms = new double[slots.Length]);
            return squaredNorms;
        }
    }

    public double LeastSquaredNorm => TensorPrimitives.Min<double>(SquaredNorms);

    /// <summary>The squared norm of the k-th member.</summary>
    public double SquaredNorm(int k)
    {
        int column = members[k];
        if (squaredNorms is not null || !Columns.HasColumnAccess)
            return SquaredNorms[column];
        if (!(memberNorms[column] > 0))
            memberNorms[column] = Columns.SquaredNorm(k, rowWeights);
        return memberNorms[column];
    }

    public bool Contains(int column) => slots[column] > 0;

    public void Clear()
    {
        foreach (int column in Members)
            slots[column] = 0;
        Columns.Clear();
        knownRows = 0;
    }

    /// <summary>Keeps the members at these increasing positions, and what is known of their Gram matrix.</summary>
    public void Keep(ReadOnlySpan<int> positions)
    {
        foreach (int column in Members)
            slots[column] = 0;
        int known = 0;
        for (int k = 0; k < positions.Length; k++)
        {
            members[k] = members[positions[k]];
            slots[members[k]] = k + 1;
            known += positions[k] < knownRows ? 1 : 0;
        }

        knownRows = known;
        gram.Keep(positions[..known]);
        Factor.Renumber(positions);
        if (Columns.TryKeep(positions))
            return;
        Columns.Clear();
        Columns.Append(members.AsSpan(0, positions.Length));
    }

    public void Append(ReadOnlySpan<int> columns)
    {
        if (columns.IsEmpty)
            return;
        Vec.Grow(ref members, Count + columns.Length);
        for (int k = 0; k < columns.Length; k++)
        {
            members[Count + k] = columns[k];
            slots[columns[k]] = Count + k + 1;
        }

        Columns.Append(columns);
    }

    /// <summary>Aᵀ diag(weights) A, whole. While the weights stay the same, only the new rows are computed.</summary>
    public SquareMatrix Gram(ReadOnlySpan<double> weights, bool weightsAreConstant)
    {
        if (knownRows == 0)
            Factor.Clear();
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
