using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>
/// The problem on a working set for a loss whose every evaluation is a round of communication. Unlike
/// <see cref="LocalRestriction"/> it solves each model in full, g included, before it asks for anything more.
/// </summary>
internal sealed class RemoteRestriction : RestrictedProblem
{
    private readonly Problem problem;
    private readonly IRemoteLoss loss;
    private readonly GramModel model = new();
    private readonly double[] wholeGradient;

    // The point on the set at which the other terms were last linearised, and their gradient there.
    private readonly double[] linearisedAt, linearisedSlopes;
    private double lossValue, objective;

    public RemoteRestriction(Problem problem, Summand part, ResidualTolerance tolerance)
        : this(problem, part, (IRemoteLoss)part.Term, tolerance)
    {
    }

    private RemoteRestriction(Problem problem, Summand part, IRemoteLoss loss, ResidualTolerance tolerance)
        : base(problem, part, loss.Selected, tolerance, Newton.RemoteDamping, Newton.RemoteBacktracking)
    {
        (this.problem, this.loss) = (problem, loss);
        wholeGradient = new double[problem.Size];
        int capacity = Math.Min(problem.Size, Gram.MaxRemoteOrder);
        linearisedAt = new double[capacity];
        linearisedSlopes = new double[capacity];
        EnsureCapacity(capacity);
    }

    public override bool IsTooLarge => Set.Count > Gram.MaxRemoteOrder;

    public override bool IsFullSolveCheap => IsQuadratic;

    protected override double LossValue => lossValue;

    /// <summary>The curvatures at zero stand for those everywhere, which saves a round in each iteration.</summary>
    public override double MeanCurvature() => 1;

    public override void Solve(double[] x, ReadOnlySpan<double> wholeGradient, double roughTolerance)
    {
        Goal.AimAt(roughTolerance);
        RunNewton(x, Newton.MaxModels);
    }

    /// <summary>Costs no round where the loss remembers the point, as it does after a successful search.</summary>
    public override void UpdateDerivatives(int iteration)
    {
        double value = problem.Gradient(X, wholeGradient);
        Set.Gather(wholeGradient, Iterate.Gradient);
        Set.Gather(X, Iterate.Point);
        Others.Evaluate(X);
        lossValue = value - Others.Value;
        objective = value + Simple.Value(X);
    }

    /// <summary>The scales of the residuals come with the first model.</summary>
    public override bool IsSolved(int iteration) => iteration > 0 && Goal.Check(Iterate, lossValue);

    /// <summary>Moves x to a critical point of the loss's model plus the true other terms, without a round.</summary>
    public override ModelStep MinimiseModel()
    {
        Iterate.Point.CopyTo(Iterate.Start);
        for (int pass = 0; pass < Newton.MaxLinearisations && !SolveScope.ShouldStop(); pass++)
        {
            if (Goal.Check(Iterate, lossValue) && pass > 0)
                break;
            if (MinimiseLinearised() is not (> 0 and < Newton.Divergence))
                break;
        }

        return IsQuadratic || !Iterate.HasMoved ? ModelStep.Final : ModelStep.Proposed;
    }

    protected override void BuildModel(double damping)
    {
        SquareMatrix hessian = loss.SelectedHessian(X);
        Span<double> scales = Goal.Sensitivity.ColumnScales, shift = Shift;
        for (int k = 0; k < Set.Count; k++)
        {
            int j = Set.Members[k];
            double typical = Weight * (IsQuadratic ? hessian[k, k] : Math.Max(hessian[k, k], Set.SquaredNorms[j]));
            shift[k] = Others.CurvatureAt(j) + (IsQuadratic ? 0 : damping * typical);
            scales[k] = Math.Sqrt(typical + Others.CurvatureAt(j));
        }

        model.Load(hessian, Weight, shift);
    }

    protected override (double Value, double SizeOfParts) BeginSearch() => (objective, Math.Abs(lossValue));

    /// <summary>The gradient comes in the same round, and the next model will need it.</summary>
    protected override double TrialValue(double length) => problem.Gradient(X, wholeGradient);

    /// <summary>Minimises the model with g linearised at x, moves x there, and returns the largest move.</summary>
    private double MinimiseLinearised()
    {
        ReadOnlySpan<int> members = Set.Members;
        Span<double> point = Iterate.Point, gradient = Iterate.Gradient;
        point.CopyTo(linearisedAt);
        Others.Slopes.CopyTo(linearisedSlopes);
        model.SetSlopes(gradient);
        Solver.Solve(model, members, point, Goal.Allowed);
        Set.Scatter(point, X);

        // The model's gradient lacks the change in that of g.
        Others.Evaluate(X);
        for (int k = 0; k < members.Length; k++)
        {
            double predicted = Others.CurvatureAt(members[k]) * (point[k] - linearisedAt[k]);
            gradient[k] = model.Slope(k) + (Others.Slopes[k] - linearisedSlopes[k] - predicted);
        }

        return Vec.MaxDistance(point, linearisedAt);
    }
}
