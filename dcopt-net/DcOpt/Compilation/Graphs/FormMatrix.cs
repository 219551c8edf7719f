namespace DcOpt;

/// <summary>An affine form as matrix·x + offsets. A caller's matrix is used in place wherever it can be.</summary>
internal sealed record FormMatrix(LinearOperator Matrix, double[] Offsets)
{
    // A matrix with at least this share of its entries is stored dense.
    private const double DenseShare = 0.5;

    public static FormMatrix Of(GraphFacts facts, InputOrder order, AffineForm form)
    {
        if (facts.IsStored(form))
            return new(Stored(order, form, 0, order.Size), form.AllOffsets());
        if (InPlace(facts, order, form) is { } matrix)
            return new(matrix, form.AllOffsets());
        Map map = new GraphMap(order, form).Bind(new(new Shape(order.Size)));
        double[] zero = new double[order.Size], offsets = new double[form.Size];
        map.Apply(zero, offsets);
        return new(map.Jacobian(zero), offsets);
    }

    /// <summary>The b of Ax − b.</summary>
    public double[] Targets() => Array.ConvertAll(Offsets, offset => -offset);

    /// <summary>The columns from the first on of a form that reads only those.</summary>
    private static LinearOperator Stored(InputOrder order, AffineForm form, int first, int count)
    {
        int[] columns = order.Columns(form, first);
        double[] weights = form.Weights ?? Vec.Filled(form.Count, form.CommonWeight);
        int[] starts = form.Starts ?? Indices.InEachBlock(form.Size + 1, form.Width, 0);
        LinearOperator sparse = LinearOperator.Csr(weights, columns, starts, form.Size, count);
        if (form.Count < DenseShare * form.Size * count)
            return sparse;
        double[] entries = new double[checked(form.Size * count)];
        foreach (var (row, column, value) in sparse.Entries())
            entries[row * count + column] = value;
        return LinearOperator.Dense(entries, form.Size, count);
    }

    /// <summary>The matrix of Σ sᵢAᵢxᵢ plus sparse columns, where the xᵢ are separate runs of x; else null.</summary>
    private static LinearOperator? InPlace(GraphFacts facts, InputOrder order, AffineForm form)
    {
        List<(LinearOperator Matrix, int FirstColumn, double Scale)> blocks = [];
        foreach (Atom atom in facts.Graph.AtomsIn(form).Distinct())
        {
            AffineForm part = form.Within(atom.First, atom.End);
            if (atom.Op is Op.Input)
            {
                int[] used = order.Columns(part);
                int first = used.Min();
                blocks.Add((Stored(order, part, first, used.Max() + 1 - first), first, 1));
                continue;
            }

            if (atom is not { Op: Op.Operator product, Argument: { IsRun: true, Weights: null, HasOffset: false } run }
                || !(part is { IsRun: true, Weights: null } && part.Size == atom.Size)
                || !facts.IsStored(run))
            {
                return null;
            }

            blocks.Add((product.Matrix, order.Column(run.FirstSlot), part.CommonWeight * run.CommonWeight));
        }

        if (blocks is [(var only, _, 1)] && only.Columns == order.Size)
            return only;
        blocks.Sort((one, other) => one.FirstColumn.CompareTo(other.FirstColumn));
        bool overlaps = blocks.Zip(blocks.Skip(1))
            .Any(pair => pair.First.FirstColumn + pair.First.Matrix.Columns > pair.Second.FirstColumn);
        return overlaps ? null : new SideBySide(blocks, order.Size);
    }
}
