namespace DcOpt;

/// <summary>
/// One row as Σ weightsᵀ·atom + constant, with each atom once. The weights are pulled back through the linear atoms, as
/// in reverse mode, so only inputs and nonlinear atoms remain.
/// </summary>
internal sealed class WeightedSum
{
    private readonly Graph graph;
    private readonly Dictionary<Atom, Weights> weights = [];
    private readonly PriorityQueue<Atom, int> pending = new();

    public WeightedSum(Graph graph, AffineForm row)
    {
        this.graph = graph;
        Add(row, 1);
        while (pending.TryDequeue(out Atom? atom, out _))
        {
            weights.Remove(atom, out Weights? gathered);
            Values own = gathered!.Total();
            if (atom.Op is Op.Hold)
                Add(atom.Argument, own);
            else if (atom.Op is Op.Operator { Matrix: var matrix })
                Add(atom.Argument, PullBack(matrix, own));
            else if (Nonzero(atom, own) is { IsConstant: false } form)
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
        if (forms is [{ Size: > 0 } only])
            return only.SumBlocks(only.Size).Plus(constant);
        var writer = new FormWriter(1, forms.Sum(form => (long)form.Count));
        foreach (AffineForm form in forms.OrderBy(form => form.IsConstant ? 0 : form.Slot(0)))
        {
            for (int row = 0; row < form.Size; row++)
                writer.Add(form, row);
        }

        writer.AddOffset(constant).EndRow();
        return writer.Finish();
    }

    private static Values PullBack(LinearOperator matrix, Values own)
    {
        double[] pulled = new double[matrix.Columns];
        matrix.MultiplyTransposed(own.Expand(matrix.Rows), pulled);
        return Values.Sharing(pulled);
    }

    private static AffineForm Nonzero(Atom atom, Values own)
    {
        AffineForm all = atom.Output.Times(own.Span);
        return all.IsSelection || all.IsConstant ? all : all.Gather(Indices.Where(atom.Size, entry => own[entry] != 0));
    }

    private void Add(AffineForm form, Values factors)
    {
        if (factors.IsScalar && form is { IsConstant: false, Slots: null, Weights: null }
            && graph.AtomOf(form.FirstSlot) is var whole && whole.First == form.FirstSlot && whole.Size == form.Count)
        {
            WeightsOf(whole).Common += factors[0] * form.CommonWeight;
            Constant += factors[0] * (form.Offsets is null ? form.Size * form.CommonOffset : Vec.Sum(form.Offsets));
            return;
        }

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
                    target = WeightsOf(atom).Each ??= new double[atom.Size];
                }

                target[slot - atom.First] += factors[row] * form.Weight(place);
            }
        }
    }

    private Weights WeightsOf(Atom atom)
    {
        if (weights.TryGetValue(atom, out Weights? known))
            return known;
        pending.Enqueue(atom, -atom.Index);
        return weights[atom] = new();
    }

    /// <summary>A weight for all values of an atom, and perhaps a further one for each.</summary>
    private sealed class Weights
    {
        public double Common { get; set; }

        public double[]? Each { get; set; }

        public Values Total()
        {
            if (Each is null)
                return Common;
            System.Numerics.Tensors.TensorPrimitives.Add(Each, Common, Each);
            return Values.Compact(Each);
        }
    }
}
