namespace DcOpt;

/// <summary>
/// Carries multipliers between the constraints as written and as compiled. In between, the rows of all constraints are
/// counted through, and an inequality is at most zero.
/// </summary>
internal sealed class GraphMultipliers(GraphCompiler compiler)
{
    private IReadOnlyList<Condition> Constraints => compiler.Simplified.Constraints;

    /// <summary>One array for each compiled constraint, as far as those for the written ones tell.</summary>
    public double[][] ForStart(CompiledModel compiled, IReadOnlyList<double[]> given)
    {
        bool fits = given.Select(part => part.Length).SequenceEqual(Constraints.Select(each => each.Rows.Size));
        if (!fits || given.Count == 0)
            return [];
        double[] all = [.. given.SelectMany((part, i) => part.Select(value => SignOf(i) * value))];

        // A row that became several does not say how they share its multiplier.
        int[] uses = new int[all.Length];
        foreach (int origin in compiled.Parts.Rows.SelectMany(set => set.Origins).Where(origin => origin >= 0))
            uses[origin]++;
        bool IsOnlyUse(int origin) => origin >= 0 && uses[origin] == 1;
        double[] For(Source source) => source.Rows is { Origins: var origins } && origins.All(IsOnlyUse)
            ? Indices.Each(origins.Length, row => all[origins[row]] * source.Scale(row))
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
            parts[i] = new double[Constraints[i].Rows.Size];
            Vec.AddScaled(SignOf(i), all.AsSpan(first, parts[i].Length), parts[i]);
        }

        return parts;
    }

    private static void Read(Source source, double[] own, double[] all)
    {
        if (source.Rows is { } rows)
            rows.Credit(all, row => own[row] / source.Scale(row));
        else if (source.Set is { Written: { } written, Readout: { } readout })
            written.Credit(all, row => readout(own, row));
        else if (source.Set is { FirstOrigin: >= 0 } set && own.Length == set.Piece.Rows.Size)
            own.CopyTo(all, set.FirstOrigin);
        else if (source.Origin >= 0 && own is [double only])
            all[source.Origin] += only;
    }

    private double SignOf(int constraint) => Constraints[constraint] is Comparison { Sense: Sense.AtLeast } ? -1 : 1;

    private void Fill(Attempt attempt, Problem problem, double[] all)
    {
        CompiledModel compiled = attempt.Compiled;
        double[] duals = new double[problem.RowCount];
        if (attempt.Outcome.Duals.Length == duals.Length)
            attempt.Outcome.Duals.CopyTo(duals, 0);

        // What the couplings do not tell is left out of the duals, and so ends in the normal.
        var unread = new HashSet<SetRows>(compiled.Parts.Sets, ReferenceEqualityComparer.Instance);
        foreach (Coupling coupling in problem.Couplings)
        {
            Source? source = coupling.Constraint < 0 ? null : compiled.Sources[coupling.Constraint];
            if (source is null ? coupling.IsSet : source.Set?.NeedsFit == true)
            {
                coupling.Rows(duals).Clear();
            }
            else if (source is not null)
            {
                Read(source, coupling.Term.ReportedMultipliers(coupling.Rows(duals)), all);
                unread.Remove(source.Set!);
            }
        }

        SetRows[] sets = [.. compiled.Parts.Sets.Where(unread.Contains)];
        if (sets.Length == 0 && compiled.Parts.Bounds.Count == 0)
            return;
        var normal = new NormalFit(compiler, problem, attempt.Solution.X, duals);
        bool holdsZeros = sets.Any(set => set.Piece.Outer is ICardinalityLimit or L1Ball);
        normal.TakeRows([.. sets.Where(set => set.NeedsFit).Select(set => set.Written!)], holdsZeros, all);
        foreach (RowSet bounds in compiled.Parts.Bounds)
            bounds.Credit(all, row => normal.TakeBound(bounds, row));
        foreach (SetRows set in sets.Where(set => !set.NeedsFit && compiler.Facts.IsPartOfX(set.Piece.Rows)))
            Read(new(Set: set), Array.ConvertAll(compiled.Order.Columns(set.Piece.Rows), normal.At), all);
    }
}
