namespace DcOpt;

/// <summary>
/// Carries multipliers between the constraints as written and as compiled. Bounds and sets that are projected on have
/// none in a solve, so theirs are fitted to what is left of the gradient of the Lagrangian.
/// </summary>
internal sealed class GraphMultipliers(GraphCompiler compiler)
{
    // The fit's accuracy, and its limit on steps.
    private const double Accuracy = 1e-12;
    private const int MaxSteps = 200;

    // An inequality is active if its slack is within this share of its constant and of x.
    private const double ActiveShare = 1e-6;

    private IReadOnlyList<Condition> Constraints => compiler.Simplified.Constraints;

    /// <summary>One array for each compiled constraint, as far as those for the written ones tell.</summary>
    public double[][] ForStart(CompiledModel compiled, IReadOnlyList<double[]> given)
    {
        if (!given.Select(part => part.Length).SequenceEqual(Constraints.Select(each => each.Rows.Size)) || given.Count == 0)
            return [];
        double[] all = [.. given.SelectMany((part, i) => part.Select(value => SignOf(i) * value))];
        int[] uses = new int[all.Length];
        foreach (int origin in compiled.Parts.Rows.SelectMany(set => set.Origins).Where(origin => origin >= 0))
            uses[origin]++;
        bool IsOwn(int origin) => origin >= 0 && uses[origin] == 1;
        double[] For(Source source) => source.Rows is { Origins: var origins } && origins.All(IsOwn)
            ? Indices.Each(origins.Length, row => all[origins[row]] * (source.Scales?[row] ?? 1))
            : [];
        return [.. compiled.Sources.Select(For)];
    }

    /// <summary>One array for each written constraint, with an entry for each of its rows.</summary>
    public double[][] Of(Attempt attempt)
    {
        double[] all = new double[Constraints.Sum(constraint => constraint.Rows.Size)];
        if (all.Length > 0 && attempt is { Problem: { } problem, Outcome.Certificate.IsFinite: true })
            Fill(attempt, problem, all);
        double[][] parts = new double[Constraints.Count][];
        for (int i = 0, first = 0; i < parts.Length; first += parts[i++].Length)
        {
            parts[i] = all[first..(first + Constraints[i].Rows.Size)];
            Vec.Step(new double[parts[i].Length], SignOf(i), parts[i], parts[i]);
        }

        return parts;
    }

    /// <summary>Rows are compiled as at most zero.</summary>
    private double SignOf(int constraint) => Constraints[constraint] is Comparison { Sense: Sense.AtLeast } ? -1 : 1;

    private static void Credit(double[] all, int[] origins, Func<int, double> multiplier)
    {
        for (int row = 0; row < origins.Length; row++)
        {
            if (origins[row] >= 0)
                all[origins[row]] += multiplier(row);
        }
    }

    private void Fill(Attempt attempt, Problem problem, double[] all)
    {
        CompiledModel compiled = attempt.Compiled;
        double[] x = attempt.Solution.X, duals = attempt.Outcome.Duals;
        duals = duals.Length == problem.RowCount ? [.. duals] : new double[problem.RowCount];
        List<SetRows> projected = [.. compiled.Parts.Sets.Where(set => set.Written is not null || set.FirstOrigin >= 0)];
        foreach (Coupling bounds in problem.Couplings.Where(each => each is { Map.IsIdentity: true, IsBox: true }))
            bounds.Rows(duals).Clear();
        foreach (Coupling coupling in problem.Couplings.Where(coupling => coupling.Constraint >= 0))
        {
            Source source = compiled.Sources[coupling.Constraint];
            double[] own = coupling.Rows(duals).ToArray();
            if (source.Set is { Written: not null, Readout: null })
            {
                coupling.Rows(duals).Clear();
                continue;
            }

            projected.RemoveAll(set => ReferenceEquals(set, source.Set));
            Read(source, coupling.Term.ReportedMultipliers(own), all);
        }

        if (projected.Count == 0 && !compiled.Parts.Bounds.Any(set => set.Origins.Any(origin => origin >= 0)))
            return;
        double[] normal = Normal(problem, x, duals);
        FitRows(compiled, problem, x, [.. projected.Where(set => set.Readout is null).Select(set => set.Written).OfType<RowSet>()], normal, all);
        foreach (RowSet bounds in compiled.Parts.Bounds)
            Credit(all, bounds.Origins, row => TakeBound(compiled.Order, bounds, row, x, normal));
        foreach (SetRows set in projected.Where(set => compiler.Facts.IsPartOfX(set.Piece.Rows)))
        {
            if (set.Written is null || set.Readout is not null)
                Read(new(Set: set), Array.ConvertAll(compiled.Order.Columns(set.Piece.Rows), j => normal[j]), all);
        }
    }

    private static void Read(Source source, double[] own, double[] all)
    {
        if (source.Rows is { } rows)
            Credit(all, rows.Origins, row => own[row] / (source.Scales?[row] ?? 1));
        else if (source.Set is { Written: { } written, Readout: { } readout })
            Credit(all, written.Origins, row => readout(own, row));
        else if (source.Set is { FirstOrigin: >= 0 and int first } set && own.Length == set.Piece.Rows.Size)
            own.CopyTo(all, first);
        else if (source.Origin >= 0)
            all[source.Origin] += own.Length == 1 ? own[0] : 0;
    }

    /// <summary>The force that bounds and projected sets must balance.</summary>
    private static double[] Normal(Problem problem, double[] x, double[] duals)
    {
        double[] gradient = new double[x.Length];
        problem.Gradient(x, gradient);
        problem.AddAdjoints(x, duals, gradient);
        ProxPart simple = problem.Simple;
        if (simple is { IsSeparable: false, Core: { } core } && core.Is(Traits.Gradient))
        {
            core.Gradient(x, problem.Scratch);
            Vec.AddScaled(simple.CoreWeight, problem.Scratch, gradient);
        }

        simple.With(simple.IsSeparable ? simple.Core : null, null).Descents(x, [.. gradient], gradient);
        Vec.Scale(-1, gradient);
        return gradient;
    }

    private static double TakeBound(InputOrder order, RowSet bounds, int row, double[] x, double[] normal)
    {
        int j = order.Column(bounds.Rows.Slot(row));
        double weight = bounds.Rows.Weight(row), multiplier = normal[j] / weight;
        double slack = Math.Abs(x[j] + bounds.Rows.Offset(row) / weight);
        if (!bounds.IsEquality && !(multiplier > 0 && slack <= ActiveShare * Math.Abs(x[j])))
            return 0;
        normal[j] = 0;
        return multiplier;
    }

    /// <summary>Least squares on the entries that nothing else holds. What the rows balance leaves the normal.</summary>
    private void FitRows(CompiledModel compiled, Problem problem, double[] x, RowSet[] sets, double[] normal, double[] all)
    {
        if (sets.Length == 0)
            return;
        RowSet rows = RowSet.Concatenate(sets);
        bool[] isEquality = [.. sets.SelectMany(set => Enumerable.Repeat(set.IsEquality, set.Size))];
        Map map = new GraphMap(compiler.Own, rows.Rows).Bind(new(new Shape(compiler.Own.Size)));
        double[] own = x[..compiler.Own.Size], values = new double[rows.Size], fitted = new double[rows.Size];
        map.Apply(own, values);
        bool IsActive(int row) => isEquality[row] || values[row] >= ActiveShare * -Math.Abs(rows.Rows.Offset(row));
        bool holdsZeros = !problem.Simple.IsSet || compiled.Parts.Sets.Any(set => set.Piece.Outer is ICardinalityLimit or L1Ball);
        bool IsFree(int j) => IsInside(Limits.At(compiler.Bounds, j), x[j]) && !(holdsZeros && x[j] == 0);
        LinearOperator jacobian = map.Jacobian(own);
        var fit = new MaskedGram(jacobian, Mask(rows.Size, IsActive), Mask(own.Length, IsFree));
        fit.Project([.. normal.AsSpan(0, own.Length)], fitted);
        double[] diagonal = new double[rows.Size];
        jacobian.SquaredNorms(ofColumns: false, diagonal);
        new ConjugateGradients().Solve(fit, Array.ConvertAll(diagonal, entry => entry > 0 ? entry : 1), fitted, Accuracy, MaxSteps);
        Credit(all, rows.Origins, row => fitted[row]);
        jacobian.MultiplyTransposed(fitted, own);
        Vec.AddScaled(-1, own, normal.AsSpan(0, own.Length));
    }

    private static bool IsInside((double Lower, double Upper) bounds, double x) => bounds.Lower < x && x < bounds.Upper;

    private static double[] Mask(int size, Func<int, bool> isKept) => Indices.Each(size, i => isKept(i) ? 1.0 : 0);

    /// <summary>JJᵀ, for some rows and columns of J.</summary>
    private sealed class MaskedGram(LinearOperator matrix, double[] rows, double[] columns) : ISymmetricOperator
    {
        private readonly double[] image = new double[columns.Length];

        public void Multiply(ReadOnlySpan<double> x, Span<double> result)
        {
            matrix.MultiplyTransposed(x, image);
            Project(image, result);
        }

        /// <summary>Jv. The vector is overwritten.</summary>
        public void Project(Span<double> v, Span<double> result)
        {
            Vec.Multiply(v, columns, v);
            matrix.Multiply(v, result);
            Vec.Multiply(result, rows, result);
        }
    }
}
