namespace DcOpt;

/// <summary>
/// A problem as <see cref="Admm"/> sees it: a smooth function, and a <see cref="SplitTerm"/> for each coupling, for P
/// and for each subtracted term with a prox.
/// </summary>
internal sealed unsafe class SplitProblem
{
    private const int NormSeed = 21;

    private readonly Problem problem;
    private readonly TermSum linearised;
    private double[] work = [], slope = [];

    /// <param name="problem">The problem.</param>
    /// <param name="scratch">Zeros, as many as x has, which are overwritten.</param>
    public SplitProblem(Problem problem, double[] scratch)
    {
        this.problem = problem;
        Multipliers = new double[problem.RowCount];
        Coupling[] withProx = SubtractedRows.Of(problem);
        Slopes = new double[withProx.Sum(rows => rows.Size)];
        Summand[] differentiable = Array.FindAll(problem.Subtracted.Parts, part => part.Term.Is(Traits.Differentiable));
        linearised = new(differentiable, problem.Size);
        List<(SplitTerm Term, double Slope)> terms = [];
        foreach (Coupling coupling in problem.Couplings)
        {
            Memory<double> y = Multipliers.AsMemory(coupling.Offset, coupling.Size);
            terms.Add((new(new(coupling.Map, scratch), coupling.Outer, y), coupling.Slope));
        }

        if (!problem.Simple.IsEmpty)
        {
            Map identity = new IdentityMap().Bind(problem.Binding);
            Simple = new(new(identity, scratch), problem.Simple, new double[problem.Size]);
            terms.Add((Simple, 0));
        }

        Added = [.. terms.Select(each => each.Term)];
        foreach (Coupling coupling in withProx)
        {
            Memory<double> y = Slopes.AsMemory(coupling.Offset, coupling.Size);
            terms.Add((new(new(coupling.Map, scratch), coupling.Outer, y, isSubtracted: true), coupling.Slope));
        }

        Terms = [.. terms.Select(each => each.Term)];
        foreach (SplitTerm term in Terms)
            term.Map.FindOffset(scratch, term.Pull);
        Weigh(terms, scratch);
    }

    public SplitTerm[] Terms { get; }

    /// <summary>The terms that are not subtracted.</summary>
    public SplitTerm[] Added { get; }

    /// <summary>The term that holds P, if there is one.</summary>
    public SplitTerm? Simple { get; }

    /// <summary>Those of the couplings.</summary>
    public double[] Multipliers { get; }

    /// <summary>Those of the subtracted terms.</summary>
    public double[] Slopes { get; }

    /// <summary>The typical size of the slopes of the penalties, as gradients in x; 1 if there are only sets.</summary>
    public double SlopeSize { get; private set; }

    /// <summary>The penalty parameter that keeps the prox of every term well inside convexity.</summary>
    public double LeastPenalty =>
        SplittingSettings.Penalty.OverConcavity * Added.Max(term => term.Concavity / term.Weight);

    /// <summary>The largest gap of a row after the last update, as a distance in x.</summary>
    public double Gap { get; private set; }

    public void ClearMultipliers()
    {
        foreach (SplitTerm term in Terms)
            term.Multipliers.Clear();
    }

    /// <summary>Updates every term, and returns the objective without f.</summary>
    public double Update(ReadOnlySpan<double> x, double alpha, double penalty, double nextPenalty, double slopeShare)
    {
        double value = 0;
        Gap = 0;
        if (!linearised.IsEmpty)
        {
            Vec.Grow(ref slope, x.Length);
            value -= linearised.Gradient(x, slope);
        }

        foreach (SplitTerm term in Terms)
        {
            double own = term.IsSubtracted ? slopeShare * penalty : penalty;
            var (gap, ofTerm) = term.Update(x, alpha, own, nextPenalty);
            Gap = Math.Max(Gap, gap / term.RowNorm);
            value += term.IsSubtracted ? -ofTerm : ofTerm;
        }

        return value;
    }

    /// <summary>Minus the gradient of the augmented Lagrangian after the last update, given that of f.</summary>
    public void Descent(ReadOnlySpan<double> gradient, Span<double> result)
    {
        fixed (double* from = gradient, to = result)
        {
            var pass = new DescentPass { Terms = Terms, Gradient = from, Result = to, Size = result.Length };
            Workers.Run(pass, Stencil.PartsFor(result.Length));
        }

        if (!linearised.IsEmpty)
            Vec.AddScaled(1, slope, result);
        foreach (SplitTerm term in Terms)
        {
            if (term.Map.Stencil is null)
                term.Map.AddAdjoint(term.Pull, result, ref work);
        }
    }

    /// <summary>The gradient of the Lagrangian after the last update, given that of f.</summary>
    public void LagrangianGradient(ReadOnlySpan<double> gradient, Span<double> result)
    {
        result.Clear();
        slope.CopyTo(result);
        foreach (SplitTerm term in Terms.AsSpan(Added.Length))
            term.Map.AddAdjoint(term.Multipliers, result, ref work);
        Vec.Subtract(gradient, result, result);
        foreach (SplitTerm term in Added)
            term.Map.AddAdjoint(term.Multipliers, result, ref work);
    }

    /// <summary>result = ρKv, where K = Σ weight·AᵀA. It uses up the pulls.</summary>
    public void MultiplyByGram(double penalty, ReadOnlySpan<double> v, Span<double> result)
    {
        result.Clear();
        foreach (SplitTerm term in Added)
        {
            term.Map.Multiply(v, term.Pull, penalty * term.Weight);
            term.Map.AddAdjoint(term.Pull, result, ref work);
        }
    }

    /// <summary>vᵀKv. It uses up the pulls.</summary>
    public double GramForm(ReadOnlySpan<double> v)
    {
        double sum = 0;
        foreach (SplitTerm term in Added)
            sum += term.Weight * term.Map.SquaredProduct(v, term.Pull);
        return sum;
    }

    /// <summary>How far the multipliers have moved since the last call, over how far the copies have.</summary>
    public double QuotientOfMoves()
    {
        double copies = 0, multipliers = 0;
        foreach (SplitTerm term in Added)
        {
            var (ofCopy, ofMultipliers) = term.SquaredMoves();
            copies += ofCopy;
            multipliers += ofMultipliers;
        }

        return Math.Sqrt(multipliers / copies);
    }

    /// <summary>
    /// How far x would have to move to change the rows by their own size. Only the couplings count, and of them the
    /// penalties if there are any. It uses up the pulls.
    /// </summary>
    public double Length(ReadOnlySpan<double> x)
    {
        double squares = 0, rows = 0;
        bool hasPenalty = Array.Exists(problem.Couplings, coupling => !coupling.IsSet);
        for (int i = 0; i < problem.Couplings.Length; i++)
        {
            SplitTerm term = Terms[i];
            if (hasPenalty && problem.Couplings[i].IsSet)
                continue;
            term.Map.Apply(x, term.Pull);
            squares += Vec.Dot(term.Pull, term.Pull) / (term.RowNorm * term.RowNorm);
            rows += term.Map.Rows;
        }

        return Math.Sqrt(squares / rows);
    }

    /// <summary>
    /// A penalty parameter should be the size of the multipliers over that of the rows. The rows share the length of
    /// x, which the common parameter stands for, so a weight is a slope over a row norm. A term without a slope pulls
    /// on x as hard as the others do.
    /// </summary>
    private void Weigh(List<(SplitTerm Term, double Slope)> terms, double[] probe)
    {
        new SplitMix(NormSeed).Fill(probe);
        double meanSquare = Vec.Dot(probe, probe) / probe.Length;
        foreach (SplitTerm term in Terms)
        {
            term.Map.Multiply(probe, term.Pull);
            term.RowNorm = Math.Sqrt(Vec.Dot(term.Pull, term.Pull) / (term.Map.Rows * meanSquare));
            term.RowNorm = term.RowNorm > 0 ? term.RowNorm : 1;
        }

        double steepest = terms.Max(each => each.Slope * each.Term.RowNorm);
        SlopeSize = steepest > 0 ? steepest : 1;
        foreach (var (term, own) in terms)
            term.Weight = (own > 0 ? own * term.RowNorm : SlopeSize) / (term.RowNorm * term.RowNorm);
    }

    /// <summary>Minus the gradient, plus the pulls of all stencils, a tile at a time.</summary>
    private struct DescentPass : IJob
    {
        public SplitTerm[] Terms;
        public double* Gradient, Result;
        public int Size;

        public readonly void Run(int part, int parts)
        {
            int tiles = Stencil.TilesOf(Size);
            for (int tile = tiles * part / parts; tile < tiles * (part + 1) / parts; tile++)
            {
                int first = tile * Stencil.Tile, count = Math.Min(Stencil.Tile, Size - first);
                Vec.Scale(-1, new(Gradient + first, count), new(Result + first, count));
                foreach (SplitTerm term in Terms)
                {
                    fixed (double* pull = term.Pull)
                        term.Map.Stencil?.AddTransposedProduct(tile, pull, Result + first);
                }
            }
        }
    }
}
