namespace DcOpt;

/// <summary>
/// One row as Σ weightsᵀ·atom + constant, with each atom once. The weights are pulled back through the linear atoms, as
/// in reverse mode, so only inputs and nonlinear atoms remain.
/// </summary>
internal sealed class WeightedSum
{
    private readonly Graph graph;
    private readonly Dictionary<Atom, double[]> weights = [];
    private readonly PriorityQueue<Atom, int> pending = new();

    public WeightedSum(Graph graph, AffineForm row)
    {
        this.graph = graph;
        Add(row, [1]);
        while (pending.TryDequeue(out Atom? atom, out _))
        {
            weights.Remove(atom, out double[]? own);
            if (atom.Op is Op.Hold)
                Add(atom.Argument, own);
            else if (atom.Op is Op.Operator { Matrix: var matrix })
                Add(atom.Argument, PullBack(matrix, own!));
            else if (Nonzero(atom, own!) is { Size: > 0 } form)
                Parts.Add(new(graph, atom, form));
        }

        Parts.Reverse();
    }

    /// <summary>In the order of the graph, and without constants.</summary>
    public List<Pick> Parts { get; } = [];

    public double Constant { get; private set; }

    /// <summary>The one row that is the sum of all rows of these forms.</summary>
    public static AffineForm Total(IReadOnlyList<AffineForm> forms, double constant)
    {
        var writer = new FormWriter(1, forms.Sum(form => (long)form.Count));
        foreach (AffineForm form in forms.OrderBy(form => form.IsConstant ? 0 : form.Slot(0)))
        {
            for (int row = 0; row < form.Size; row++)
                writer.Add(form, row);
        }

        writer.AddOffset(constant).EndRow();
        return writer.Finish();
    }

    private static double[] PullBack(LinearOperator matrix, double[] own)
    {
        double[] pulled = new double[matrix.Columns];
        matrix.MultiplyTransposed(own, pulled);
        return pulled;
    }

    private static AffineForm Nonzero(Atom atom, double[] own)
    {
        if (!own.AsSpan().ContainsAnyExcept(own[0]))
            return own[0] == 0 ? AffineForm.Constant(0, 0) : atom.Output.Times(own[0]);
        AffineForm all = atom.Output.Times(own);
        return all.IsSelection ? all : all.Gather(Indices.Where(own.Length, entry => own[entry] != 0));
    }

    private void Add(AffineForm form, ReadOnlySpan<double> factors)
    {
        Atom? atom = null;
        double[] target = [];
        for (int row = 0; row < form.Size; row++)
        {
            if (factors[row] == 0)
                continue;
            Constant += factors[row] * form.Offset(row);
            for (int place = form.Start(row), end = form.Start(row + 1); place < end; place++)
            {
                int slot = form.Slot(place);
                if (atom is null || !atom.Owns(slot))
                {
                    atom = graph.AtomOf(slot);
                    target = WeightsOf(atom);
                }

                target[slot - atom.First] += factors[row] * form.Weight(place);
            }
        }
    }

    private double[] WeightsOf(Atom atom)
    {
        if (weights.TryGetValue(atom, out double[]? known))
            return known;
        pending.Enqueue(atom, -atom.Index);
        return weights[atom] = new double[atom.Size];
    }
}
