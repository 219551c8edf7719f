namespace DcOpt;

/// <summary>
/// Makes x exactly constant where <see cref="Admm"/> has found a plateau, under penalties whose rows are multiples of
/// xᵢ − xⱼ. It needs one array of x's length, where <see cref="Plateaus"/> needs twenty.
/// </summary>
internal sealed class Flattening
{
    private readonly Problem problem;
    private readonly SplitTerm[] terms;
    private DisjointSets? plateaus;
    private int[] counts = [];

    /// <summary>It uses up the pulls.</summary>
    public Flattening(Problem problem, SplitProblem split)
    {
        this.problem = problem;
        terms = problem.Simple.IsSeparable
            ? [.. split.Terms.Where((term, i) => i < problem.Couplings.Length && HasTies(problem.Couplings[i], term))]
            : [];
    }

    /// <summary>Puts each plateau at its mean, or at a kink of P that lies in it. It uses up the pulls.</summary>
    public void Apply(double[] x)
    {
        if (terms.Length == 0)
            return;
        plateaus ??= new(x.Length);
        plateaus.Reset();
        foreach (SplitTerm term in terms)
            Join(term);

        // The levels are taken relative to the root, so that a plateau that is flat already stays as it is.
        double[] levels = problem.Scratch;
        Vec.Grow(ref counts, x.Length);
        levels.AsSpan().Clear();
        counts.AsSpan().Clear();
        for (int j = 0; j < x.Length; j++)
        {
            int root = plateaus.Root(j);
            levels[root] += x[j] - x[root];
            counts[root]++;
        }

        for (int j = 0; j < x.Length; j++)
            levels[j] = x[j] + levels[j] / Math.Max(counts[j], 1);
        for (int j = 0; j < x.Length && !problem.Simple.IsEmpty; j++)
        {
            if (!problem.Simple.IsFree(j, x[j]))
                levels[plateaus.Root(j)] = x[j];
        }

        for (int j = 0; j < x.Length; j++)
            x[j] = Limits.Clip(problem.Simple.Box, j, levels[plateaus.Root(j)]);
    }

    /// <summary>Whether each row has at most two entries, and vanishes on a constant x.</summary>
    private bool HasTies(Coupling coupling, SplitTerm term)
    {
        if (coupling.IsSet || !coupling.Outer.IsSeparable)
            return false;
        foreach (double level in (ReadOnlySpan<double>)[0, 1])
        {
            problem.Scratch.AsSpan().Fill(level);
            term.Map.Apply(problem.Scratch, term.Pull);
            if (term.Pull.ContainsAnyExcept(0.0))
                return false;
        }

        return term.Map.TryVisitEntries(problem.Scratch, (row, _) => term.Pull[row]++) && Vec.MaxAbs(term.Pull) <= 2;
    }

    /// <summary>Joins the two ends of each row that the prox has made zero.</summary>
    private void Join(SplitTerm term)
    {
        // Columns count from 1 here, so that 0 stands for none.
        double[] firstEnds = term.Pull;
        firstEnds.AsSpan().Clear();
        term.Map.TryVisitEntries(problem.Scratch, (row, column) =>
        {
            if (firstEnds[row] > 0 && term.Copy[row] == 0)
                plateaus!.Join((int)firstEnds[row] - 1, column);
            firstEnds[row] = column + 1;
        });
    }
}
