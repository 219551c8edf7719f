using static DcOpt.ConicSettings;

namespace DcOpt;

/// <summary>
/// The least ½uᵀHu + qᵀu with Gu + s = h, where s is zero in the first rows and lies in cones in the others. It is
/// equilibrated (Ruiz 2001) with one factor for each cone, and the rows of a cone share one pattern in G.
/// </summary>
internal sealed class ConeProgram
{
    private readonly ConeRows.Slack[] slacks;
    private readonly int couplingRows;
    private readonly double[] units, rowFactors;
    private double costFactor = 1;

    private ConeProgram(Problem problem, ConeRows rows)
    {
        slacks = [.. rows.Equations, .. rows.Slacks];
        (couplingRows, Equations) = (problem.RowCount, rows.Equations.Count);
        List<Range> blocks = [];
        foreach (int size in Enumerable.Repeat(1, Equations).Concat(rows.Sizes))
            blocks.Add(blocks is [.., Range last] ? last.End..(last.End.Value + size) : ..size);
        Blocks = [.. blocks];
        Cost = [.. new double[problem.Size], .. rows.Costs];
        problem.Smooth.Gradient(new double[problem.Size], Cost.AsSpan(0, problem.Size));
        (units, rowFactors) = (Vec.Filled(Cost.Length, 1), Vec.Filled(slacks.Length, 1));
        (Sides, Starts) = (new double[slacks.Length], new int[slacks.Length + 1]);
        Hessian = new(Cost.Length);
    }

    /// <summary>The number of rows whose slack is zero.</summary>
    public int Equations { get; }

    /// <summary>The rows of each equation, and then those of each cone.</summary>
    public Range[] Blocks { get; }

    public ReadOnlySpan<Range> Cones => Blocks.AsSpan(Equations);

    public SparseHessian Hessian { get; }

    /// <summary>q.</summary>
    public double[] Cost { get; }

    /// <summary>h.</summary>
    public double[] Sides { get; }

    /// <summary>G in compressed rows, with <see cref="Columns"/> and <see cref="Values"/>.</summary>
    public int[] Starts { get; }

    public int[] Columns { get; private set; } = [];

    public double[] Values { get; private set; } = [];

    /// <summary>Null if the problem is not convex, or if sharing patterns would fill G.</summary>
    public static ConeProgram? For(Problem problem)
    {
        bool isConvex = problem.Smooth.Parts.All(part => part.Weight > 0 && part.Term.Is(Traits.Convex))
            || ConstantHessian.IsConvex(problem.Smooth, problem.Size);
        var program = new ConeProgram(problem, new(problem));
        if (!isConvex || !program.TryReadRows(problem))
            return null;
        program.Equilibrate(problem);
        return program;
    }

    /// <summary>The problem's own x and multipliers.</summary>
    public void Unscale(ReadOnlySpan<double> u, ReadOnlySpan<double> z, Span<double> x, Span<double> multipliers)
    {
        Vec.Multiply(u[..x.Length], units.AsSpan(0, x.Length), x);
        multipliers.Clear();
        for (int row = 0; row < slacks.Length; row++)
        {
            if (slacks[row].Source is >= 0 and int source && source < couplingRows)
                multipliers[source] -= slacks[row].Sign * rowFactors[row] * z[row] / costFactor;
        }
    }

    private bool TryReadRows(Problem problem)
    {
        double[] origin = new double[problem.Size], offsets = new double[couplingRows + problem.Size];
        foreach (Coupling coupling in problem.Couplings)
            coupling.Map.Apply(origin, coupling.Rows(offsets));
        LinearOperator identity = new IdentityMap().Bind(new(new Shape(problem.Size))).Jacobian(origin);
        var maps = problem.Couplings.Select(coupling => coupling.Map.Jacobian(origin)).Append(identity);
        var sources = new CompressedLines(RowStack.Of([.. maps.Select(map => new RowStack.Block(map))]), false);
        sources.Load();
        List<int> columns = [], shared = [];
        List<double> values = [];
        int[] places = new int[Cost.Length];
        Array.Fill(places, -1);
        foreach (Range block in Blocks)
        {
            foreach (ConeRows.Slack slack in slacks.AsSpan(block))
            {
                foreach (int column in slack.Source < 0 ? [] : sources.Indices(slack.Source))
                    Share(column);
                Share(slack.Variable);
            }

            if (values.Count + (double)shared.Count * (block.End.Value - block.Start.Value) > MostEntries(problem))
                return false;
            for (int row = block.Start.Value; row < block.End.Value; row++)
            {
                var (source, sign, constant, variable) = slacks[row];
                columns.AddRange(shared);
                values.AddRange(new double[shared.Count]);
                Starts[row + 1] = values.Count;
                Sides[row] = constant + (source < 0 ? 0 : sign * offsets[source]);
                for (int k = 0; source >= 0 && k < sources.Indices(source).Length; k++)
                    values[Starts[row] + places[sources.Indices(source)[k]]] -= sign * sources.Values(source)[k];
                if (variable >= 0)
                    values[Starts[row] + places[variable]] = -1;
            }

            shared.ForEach(column => places[column] = -1);
            shared.Clear();
        }

        (Columns, Values) = ([.. columns], [.. values]);
        return true;

        void Share(int column)
        {
            if (column < 0 || places[column] >= 0)
                return;
            places[column] = shared.Count;
            shared.Add(column);
        }
    }

    private static double MostEntries(Problem problem) => Math.Max(SmallMatrix, MostFill * problem.Work);

    private void Equilibrate(Problem problem)
    {
        double[] norms = new double[Cost.Length];
        for (int pass = 0; pass < ScalingPasses; pass++)
        {
            Array.Clear(norms);
            foreach (Range block in Blocks)
            {
                Span<double> own = Values.AsSpan(Starts[block.Start]..Starts[block.End]);
                double factor = Inverse(Vec.MaxAbs(own));
                Vec.Scale(factor, own);
                Vec.Scale(factor, rowFactors.AsSpan(block));
            }

            for (int k = 0; k < Values.Length; k++)
                norms[Columns[k]] = Math.Max(norms[Columns[k]], Math.Abs(Values[k]));
            for (int j = 0; j < norms.Length; j++)
                norms[j] = Inverse(norms[j]);
            for (int k = 0; k < Values.Length; k++)
                Values[k] *= norms[Columns[k]];
            Vec.Multiply(units, norms, units);
        }

        // A common factor of u and s gives the sides a typical size of 1, and then the costs get that size too.
        Vec.Multiply(Sides, rowFactors, Sides);
        double length = TypicalSide();
        Vec.Scale(1 / length, Sides);
        Vec.Scale(1 / length, rowFactors);
        Vec.Scale(length, units);
        Vec.Multiply(Cost, units, Cost);
        ReadHessian(problem);

        // A limit that stands in for infinity would pull the first point towards it.
        foreach (Range block in Cones)
        {
            if (!IsInequality(block) || !(Sides[block.Start] > FarSide))
                continue;
            Vec.Scale(1 / Sides[block.Start], Values.AsSpan(Starts[block.Start]..Starts[block.End]));
            rowFactors[block.Start] /= Sides[block.Start];
            Sides[block.Start] = 1;
        }
    }

    private bool IsInequality(Range block) =>
        block.Start.Value >= Equations && block.End.Value == block.Start.Value + 1;

    /// <summary>The median size of the nonzero sides; of the inequalities only if there are no others.</summary>
    private double TypicalSide()
    {
        double[] Sizes(bool ofInequalities) =>
        [
            .. Blocks.Where(block => IsInequality(block) == ofInequalities)
                .SelectMany(block => Sides[block]).Where(side => side != 0).Select(Math.Abs),
        ];
        double[] sizes = Sizes(ofInequalities: false) is [_, ..] firm ? firm : Sizes(ofInequalities: true);
        return sizes.Length > 0 ? Selection.KthLargest(sizes, sizes.Length / 2 + 1) : 1;
    }

    private static double Inverse(double norm) => norm > 0 ? 1 / Math.Sqrt(norm) : 1;

    private void ReadHessian(Problem problem)
    {
        var own = new SparseHessian(problem.Size);
        using (own.Scaled(units))
        {
            foreach (var (weight, term) in problem.Smooth.Parts)
                term.AddHessian(new double[problem.Size], weight, own);
        }

        double largest = Math.Max(Vec.MaxAbs(Cost), Vec.MaxAbs(own.Values));
        costFactor = largest > 0 ? 1 / largest : 1;
        Vec.Scale(costFactor, Cost);

        // The further variables have empty columns, and the symmetric part of a triangle has half of each entry.
        int[] starts = [.. own.ColumnStarts, .. Enumerable.Repeat(own.Values.Length, Cost.Length - own.Size)];
        double[] values = [.. own.Values];
        for (int j = 0; j < own.Size; j++)
            values[starts[j]] /= 2;
        var triangle = LinearOperator.Csc(values, own.RowIndices.ToArray(), starts, Cost.Length, Cost.Length);
        Hessian.Add(new SymmetricPart(triangle), 2 * costFactor);
    }
}
