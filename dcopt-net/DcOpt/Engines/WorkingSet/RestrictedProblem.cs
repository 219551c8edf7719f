namespace DcOpt;

/// <summary>Lets <see cref="WorkingSet"/> go on from a solve by reading a few columns of A in place of all.</summary>
internal interface IPartialPasses
{
    /// <summary>After a solve, updates the gradient on the set and on these columns. False if it cannot.</summary>
    bool TryUpdateGradient(ReadOnlySpan<int> outsiders, ReadOnlySpan<double> x, Span<double> wholeGradient);

    /// <summary>As <see cref="RestrictedProblem.Solve"/>, but after <see cref="TryUpdateGradient"/>.</summary>
    void SolveAgain(double[] x, ReadOnlySpan<double> wholeGradient, double roughTolerance);
}

/// <summary>
/// A loss of Ax, P and some <see cref="OtherTerms"/>, restricted to a working set of columns and solved there by
/// <see cref="DampedNewton"/>. A subclass evaluates the loss, whose rows are at hand or elsewhere.
/// </summary>
internal abstract class RestrictedProblem : INewtonProblem, ITrialPoints
{
    private readonly DampedNewton newton;
    private readonly Backtracking backtracking;
    private double[] shift = [];

    protected RestrictedProblem(
        Problem problem,
        Summand loss,
        WorkingColumns set,
        ResidualTolerance tolerance,
        DampingRule damping,
        Backtracking backtracking)
    {
        Set = set;
        Simple = problem.Simple;
        Weight = loss.Weight;
        IsQuadratic = loss.Term.IsQuadratic;
        Others = new OtherTerms(problem, loss.Term, set);
        Iterate = new SetIterate(set);
        Solver = CoordinateNewton.For(problem.Simple, problem.Size);
        Goal = new AccuracyGoal(set, Solver, tolerance);
        newton = new DampedNewton(this, damping);
        this.backtracking = backtracking;
    }

    public WorkingColumns Set { get; }

    /// <summary>Whether the model of the loss is exact, so that its Gram matrix lasts from step to step.</summary>
    public bool IsQuadratic { get; }

    /// <summary>Whether the set has outgrown every model.</summary>
    public abstract bool IsTooLarge { get; }

    /// <summary>Whether a full solve on the set costs no more than a few passes over A.</summary>
    public abstract bool IsFullSolveCheap { get; }

    /// <summary>Null unless A is large, and reading a share of its columns costs only that share of a pass.</summary>
    public virtual IPartialPasses? PartialPasses => null;

    protected ProxPart Simple { get; }

    /// <summary>The weight of the loss.</summary>
    protected double Weight { get; }

    protected OtherTerms Others { get; }

    protected SetIterate Iterate { get; }

    protected CoordinateNewton Solver { get; }

    protected AccuracyGoal Goal { get; }

    /// <summary>The whole vector that is being improved, which is the caller's.</summary>
    protected double[] X { get; private set; } = [];

    /// <summary>What the other terms and the damping add to the diagonal of the model.</summary>
    protected Span<double> Shift => shift.AsSpan(0, Set.Count);

    /// <summary>The weighted loss at the point last evaluated.</summary>
    protected abstract double LossValue { get; }

    /// <summary>The restriction of a problem that has a <see cref="Structure.ColumnLoss"/>.</summary>
    public static RestrictedProblem For(Problem problem, ResidualTolerance tolerance)
    {
        Summand loss = new Structure(problem).ColumnLoss!.Value;
        return loss.Term is IRemoteLoss
            ? new RemoteRestriction(problem, loss, tolerance)
            : new LocalRestriction(problem, loss, tolerance);
    }

    /// <summary>A typical second derivative along any coordinate, in the set or not.</summary>
    public double CurvatureAt(int j, double meanCurvature) =>
        Math.Max(Weight * meanCurvature * Set.SquaredNorms[j] + Others.CurvatureAt(j), QuadraticModel.LeastCurvature);

    /// <summary>A lower bound on <see cref="CurvatureAt"/>.</summary>
    public double LeastCurvature(double meanCurvature) =>
        Math.Max(Weight * meanCurvature * Set.LeastSquaredNorm, QuadraticModel.LeastCurvature);

    /// <summary>The factor that turns the columns' squared norms into curvatures at the point last evaluated.</summary>
    public abstract double MeanCurvature();

    /// <summary>Improves x on the set.</summary>
    /// <param name="x">The point at which the loss was last evaluated, and then the solution.</param>
    /// <param name="wholeGradient">The gradient there of everything but P.</param>
    /// <param name="roughTolerance">A residual that is good enough; 0 for a full solve.</param>
    public abstract void Solve(double[] x, ReadOnlySpan<double> wholeGradient, double roughTolerance);

    /// <summary>Solves without reading A outside the set. False if it cannot, or x has a nonzero outside it.</summary>
    /// <param name="x">The start, and then the solution.</param>
    /// <param name="lossGradient">The unweighted gradient of the loss, which is kept right on the set.</param>
    public virtual bool TrySolveWithinSet(double[] x, Span<double> lossGradient) => false;

    /// <summary>After a solve, evaluates the whole loss at x if the set makes that cheaper than usual.</summary>
    public virtual void PrepareEvaluation(ReadOnlySpan<double> x)
    {
    }

    /// <summary>After a solve, the <see cref="GradientSensitivity"/> of each member; 0 for the other entries.</summary>
    public void Sensitivity(ReadOnlySpan<double> x, Span<double> result)
    {
        Set.Gather(x, Iterate.Point);
        Goal.Sensitivity.MoveTo(Iterate.Point, LossValue);
        result.Clear();
        ReadOnlySpan<int> members = Set.Members;
        for (int k = 0; k < members.Length; k++)
            result[members[k]] = Goal.Sensitivity.At(k);
    }

    public abstract void UpdateDerivatives(int iteration);

    public abstract bool IsSolved(int iteration);

    /// <summary>The loss is convex, so any damping will do.</summary>
    public bool TryBuildModel(double damping)
    {
        BuildModel(IsQuadratic ? 0 : damping + WorkingSetSettings.Newton.BaseDamping);
        return true;
    }

    public abstract ModelStep MinimiseModel();

    public double SearchLine()
    {
        var (before, sizeOfParts) = BeginSearch();
        double length = backtracking.Search(this, before, sizeOfParts);

        // A model whose step was cut is not trusted far enough for a jump.
        Solver.MayJump &= length == 1;
        if (length == 0)
            Set.Scatter(Iterate.Start, X);
        Set.Gather(X, Iterate.Point);
        EndSearch(hasMoved: length > 0);
        return length;
    }

    double ITrialPoints.ValueAt(double length)
    {
        Iterate.PlaceTrial(length, Simple.Box, X);
        return TrialValue(length) + Simple.Value(X);
    }

    protected void EnsureCapacity(int count)
    {
        Vec.Grow(ref shift, count);
        Others.EnsureCapacity(count);
        Iterate.EnsureCapacity(count);
        Goal.EnsureCapacity(count);
    }

    protected void RunNewton(double[] x, int maxModels)
    {
        X = x;
        Solver.MayJump = true;
        newton.Run(maxModels);
    }

    /// <param name="damping">The share of each member's typical curvature to add to the diagonal.</param>
    protected abstract void BuildModel(double damping);

    /// <summary>The objective at the start of the step, and the size of the parts that cancel in it.</summary>
    protected abstract (double Value, double SizeOfParts) BeginSearch();

    /// <summary>The value of everything but P at <see cref="X"/>, which is at this share of the step.</summary>
    protected abstract double TrialValue(double length);

    /// <summary><see cref="X"/> is now at the last trial, or back at the start.</summary>
    protected virtual void EndSearch(bool hasMoved)
    {
    }
}
