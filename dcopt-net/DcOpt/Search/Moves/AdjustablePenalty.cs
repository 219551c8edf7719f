namespace DcOpt;

/// <summary>
/// A problem with a nonconvex penalty on entries or groups, whose strengths may be changed between solves. A block is
/// one group, or one entry if there are none.
/// </summary>
internal sealed class AdjustablePenalty
{
    /// <summary>The factor on a strength that forces its block out.</summary>
    private const double BanFactor = 1e6;

    /// <summary>The relative tolerance that the engine is made for.</summary>
    private const double EngineTolerance = 1e-5;

    /// <summary>A solve ends when its residual has fallen by this factor.</summary>
    private const double ResidualReduction = 1e-6;

    /// <summary>The most iterations of a solve.</summary>
    private const int MaxSteps = 300;

    private readonly Problem problem;
    private readonly double[] gradient;

    public AdjustablePenalty(Problem problem)
    {
        this.problem = problem;
        Groups = problem.Simple.Radial?.Groups;
        Profile = problem.Simple.Radial?.Penalty ?? ((IEntrywisePenalty)problem.Simple.Core!).Penalty;
        Original = Profile.Lam.Expand(Groups?.Count ?? problem.Size);
        Lam = [.. Original];
        ScalarPenalty adjustable = Profile.WithLam(Values.Sharing(Lam));
        Term core = Groups is null ? adjustable : new Grouped(adjustable, Groups);
        ProxPart simple = problem.Simple.With(core.Bind(problem.Binding), problem.Simple.Box);
        Fit = new Refit(problem.With(null, keepSubtracted: true, simple), new(new Tolerance(EngineTolerance)));

        // An engine for couplings has no residual before its first step.
        gradient = new double[problem.Couplings.Length > 0 ? problem.Size : 0];
    }

    public Groups? Groups { get; }

    public ScalarPenalty Profile { get; }

    /// <summary>The true strength of each block.</summary>
    public double[] Original { get; }

    /// <summary>The strengths that the next solve reads.</summary>
    public double[] Lam { get; }

    public Refit Fit { get; }

    /// <summary>
    /// A separable penalty on a separable loss is left out, since one prox solves it globally. So is a log-determinant:
    /// moves of single entries would break the symmetry of its matrix, which a concave penalty rewards. Under rows each
    /// trial is a whole solve, and on a large problem the budget buys too few to gain anything.
    /// </summary>
    public static bool Fits(LocalSearch search) =>
        search.Problem is { Simple.CanJump: true, Smooth.IsEmpty: false } problem
        && search.Landscape.HasOnlyConstraints
        && (!problem.IsConstrained || search.Budget.FixedSolves >= 1)
        && !Array.Exists(problem.Smooth.Parts, part => part.Term is ILogDeterminant)
        && (problem.Simple.IsSeparable ? !problem.Smooth.IsDiagonal : problem.Simple.Radial is not null);

    public double Size(int block, ReadOnlySpan<double> x) => Groups?.Norm(block, x) ?? Math.Abs(x[block]);

    /// <summary>Zeroes a block, and raises its strength so that it stays zero.</summary>
    public void Ban(int block, Span<double> x)
    {
        Lam[block] = BanFactor * Original[block];
        foreach (int j in Groups is null ? new(in block) : Groups[block])
            x[j] = Limits.Clip(problem.Simple.Box, j, 0);
    }

    public void Solve(ReadOnlySpan<double> from) => Fit.Solve(from, ResidualReduction, MaxSteps, gradient);
}
