namespace DcOpt;

/// <summary>
/// Proximal Newton steps for −log det with linear terms, ridges and a separable penalty, on the entries that are not
/// zero or would move: QUIC (Hsieh, Sustik, Dhillon and Ravikumar 2014). The iterates are exactly symmetric, so it
/// gives up on data that are not.
/// </summary>
internal sealed class LogDetNewton : Method, INewtonProblem, ITrialPoints
{
    private readonly Problem problem;
    private readonly ProxPart simple;
    private readonly ILogDeterminant term;
    private readonly double weight, firstTarget;
    private readonly int order;
    private readonly InverseModel model;
    private readonly ScalarCoordinateNewton solver;
    private readonly DampedNewton newton;
    private readonly double[] gradient, ridges, diagonal;

    // For each coordinate of the model: its entry in the lower triangle, and its data.
    private readonly int[] entries;
    private readonly double[] from, to, slopes, shifts, allowed;
    private int count, steps;
    private bool hasGivenUp;

    public LogDetNewton(Problem problem, Tolerance tolerance)
        : base(problem.Size)
    {
        (this.problem, simple) = (problem, problem.Simple);
        Summand part = new Structure(problem).LogDeterminant!.Value;
        (term, weight) = ((ILogDeterminant)part.Term, part.Weight);
        firstTarget = Settings.FirstTargetShare * tolerance.Relative;
        order = problem.Binding.Shape.Extents[0];
        model = new(order);
        solver = new(simple);
        newton = new(this, Settings.Damping);
        (gradient, ridges) = (new double[X.Length], new double[X.Length]);
        diagonal = new double[X.Length];
        foreach (var (factor, other) in problem.Smooth.Parts)
            other.TryAddDiagonal(X, factor, ridges);

        int pairs = order * (order + 1) / 2;
        entries = new int[pairs];
        (from, to) = (new double[pairs], new double[pairs]);
        (slopes, shifts) = (new double[pairs], new double[pairs]);
        allowed = new double[pairs];
    }

    public override bool HasGivenUp => hasGivenUp;

    public override int Patience => Settings.StallIterations;

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } or { HasCouplings: true } => Assessment.Refused("the terms share no prox"),
        { IsProxSeparable: false } or { HasSubtracted: true } => Assessment.Refused("the penalty is not separable"),
        { LogDeterminant: null } => Assessment.Refused("the smooth part is not a log determinant and a linear term"),
        _ => Assessment.Evaluations(Settings.TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        Decompositions.Symmetrise(x0, order, X);
        simple.Enter(X);
        TakeDiagonalIfBetter();
        newton.Relax();
        (solver.MayJump, steps) = (true, 0);
        Evaluate();
        hasGivenUp = !double.IsFinite(Value) || !AreDataSymmetric();
        if (hasGivenUp)
            x0.CopyTo(X);
    }

    public override Progress Step()
    {
        Target = double.IsInfinity(Target) ? firstTarget : Target;
        if (newton.Run(Settings.MaxModelsPerStep, maxSteps: 1) == 0)
            return Residual <= Target ? Progress.Settled : Progress.Stalled;
        steps++;
        double before = Value;
        Evaluate();
        if (Condition() > Settings.MaxCondition)
            return Progress.Unbounded;

        // A small eigenvalue of W hides in the residual, but not in the gain of a step.
        return before - Value > Settings.GainWhenSettled * weight ? Progress.Moved : Report(Residual);
    }

    void INewtonProblem.UpdateDerivatives(int iteration)
    {
    }

    bool INewtonProblem.IsSolved(int iteration) => Residual == 0 && !simple.CanJump;

    bool INewtonProblem.TryBuildModel(double damping)
    {
        ReadOnlySpan<double> w = term.InverseAt(X);
        double forcing = Math.Min(Settings.Forcing, Math.Sqrt(Residual));
        double accuracy = Math.Max(forcing * Residual, Settings.ShareOfTarget * Math.Min(Target, Residual));
        count = 0;
        for (int i = 0; i < order; i++)
        {
            for (int j = 0, entry = i * order; j <= i; j++, entry++)
            {
                double share = InverseModel.Share(i, j), slope = SymmetricSlope(i, j);
                double curvature = weight * InverseModel.CurvatureOf(w, order, i, j);
                double shift = share * ridges[entry] + damping * curvature;
                double step = 1 / (curvature + shift);
                if (X[entry] == 0 && i != j && simple.ProxAt(entry, -step * slope, step) == 0)
                    continue;

                // The solver charges each coordinate its whole penalty, of which the diagonal owes half.
                slopes[count] = i == j ? (slope - PenaltySlope(entry)) / 2 : slope;
                allowed[count] = accuracy * share * NaturalSlope(w, i, j);
                (entries[count], from[count]) = (entry, X[entry]);
                shifts[count++] = shift;
            }
        }

        model.Load(X, w, entries.AsSpan(0, count), weight, shifts);
        return true;
    }

    ModelStep INewtonProblem.MinimiseModel()
    {
        from.CopyTo(to, 0);
        model.SetSlopes(slopes);
        bool isRough = steps < Settings.MaxRoughSteps
            && Residual > (simple.IsConvex ? Settings.RoughAbove : Settings.RoughAboveIfConcave);
        solver.Solve(model, entries.AsSpan(0, count), to, allowed, isRough ? Effort.Rough : Effort.NewtonFirst);
        return Vec.Identical(from.AsSpan(0, count), to.AsSpan(0, count)) ? ModelStep.Final : ModelStep.Proposed;
    }

    double INewtonProblem.SearchLine()
    {
        double length = Settings.Search.Search(this, Value, weight * order);

        // A model whose step was cut is not trusted far enough for a jump.
        solver.MayJump = length == 1;
        if (length == 0)
            Place(0);
        return length;
    }

    double ITrialPoints.ValueAt(double length)
    {
        Place(length);
        return problem.Objective(X);
    }

    private void Place(double length)
    {
        for (int k = 0; k < count; k++)
        {
            var (i, j) = Math.DivRem(entries[k], order);
            double value = length == 1 ? to[k] : from[k] + length * (to[k] - from[k]);
            X[entries[k]] = X[j * order + i] = Limits.Clip(simple.Box, entries[k], value);
        }
    }

    /// <summary>The residual is relative to the natural slopes, and so the same in any units.</summary>
    private void Evaluate()
    {
        Value = problem.Gradient(X, gradient) + simple.Value(X);
        ReadOnlySpan<double> w = term.InverseAt(X);
        Residual = 0;
        for (int i = 0; i < order; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double descent = simple.Descent(i * order + j, X[i * order + j], SymmetricSlope(i, j));
                Residual = descent == 0 ? Residual : Math.Max(Residual, Math.Abs(descent) / NaturalSlope(w, i, j));
            }
        }
    }

    /// <summary>
    /// Newton steps only double or halve an eigenvalue, so a start on the wrong scale would cost many.
    /// </summary>
    private void TakeDiagonalIfBetter()
    {
        double value = problem.Objective(X);
        problem.Gradient(X, gradient);
        ReadOnlySpan<double> w = term.InverseAt(X);
        diagonal.AsSpan().Clear();
        for (int entry = 0; entry < X.Length; entry += order + 1)
        {
            // The positive root of ridge·t² + slope·t = weight.
            double slope = gradient[entry] + weight * w[entry] - ridges[entry] * X[entry] + PenaltySlope(entry);
            diagonal[entry] = 2 * weight / (slope + Math.Sqrt(slope * slope + 4 * weight * ridges[entry]));
        }

        simple.Enter(diagonal);
        if (problem.Objective(diagonal) < value)
            diagonal.CopyTo(X, 0);
    }

    /// <summary>A lower bound on the condition number of X in the best units.</summary>
    private double Condition()
    {
        ReadOnlySpan<double> w = term.InverseAt(X);
        double largest = 0;
        for (int entry = 0; entry < X.Length; entry += order + 1)
            largest = Math.Max(largest, X[entry] * w[entry]);
        return largest;
    }

    private bool AreDataSymmetric()
    {
        ReadOnlySpan<double> w = term.InverseAt(X);
        for (int i = 0; i < order; i++)
        {
            for (int j = 0; j < i; j++)
            {
                int entry = i * order + j, mirror = j * order + i;
                double skew = Math.Abs(gradient[entry] - gradient[mirror]);
                bool isAlike = ridges[entry] == ridges[mirror]
                    && Limits.At(simple.Box, entry) == Limits.At(simple.Box, mirror)
                    && Math.Abs(simple.ChangeAt(entry, 0, 1) - simple.ChangeAt(mirror, 0, 1))
                        <= Settings.Skew * simple.ChangeAt(entry, 0, 1);
                if (!isAlike || skew > Settings.Skew * NaturalSlope(w, i, j))
                    return false;
            }
        }

        return true;
    }

    private double SymmetricSlope(int i, int j) => (gradient[i * order + j] + gradient[j * order + i]) / 2;

    /// <summary>
    /// The largest that this entry of the gradient of the log determinant can be, given the diagonal.
    /// </summary>
    private double NaturalSlope(ReadOnlySpan<double> w, int i, int j) =>
        weight * Math.Sqrt(w[i * order + i]) * Math.Sqrt(w[j * order + j]);

    /// <summary>The slope of P at a positive entry, whatever the bounds.</summary>
    private double PenaltySlope(int entry)
    {
        var (left, right) = simple.Slopes(entry, X[entry]);
        return double.IsFinite(right) ? right : double.IsFinite(left) ? left : 0;
    }

    private static class Settings
    {
        /// <summary>The cost of a typical solve.</summary>
        public const double TypicalEvaluations = 50;

        /// <summary>The iterations without progress that amount to a stall.</summary>
        public const int StallIterations = 30;

        /// <summary>The models that one step may try, with ever more damping.</summary>
        public const int MaxModelsPerStep = 20;

        /// <summary>The first certificate waits for the share of the tolerance that a free entry needs.</summary>
        public const double FirstTargetShare = Tolerance.SensitivityShare;

        /// <summary>A model is solved to this share of the residual, or to its power 3/2 if that is less.</summary>
        public const double Forcing = 0.3;

        /// <summary>But no further than to this share of the target.</summary>
        public const double ShareOfTarget = 0.1;

        /// <summary>Above this residual the model is about to change, and gets only a few sweeps.</summary>
        public const double RoughAbove = 0.1;

        /// <summary>The same under a concave penalty, whose pattern settles later.</summary>
        public const double RoughAboveIfConcave = 0.01;

        /// <summary>
        /// After so many steps every model is solved in full, since sweeps crawl if W is ill-conditioned.
        /// </summary>
        public const int MaxRoughSteps = 40;

        /// <summary>The last step may gain at most this multiple of the weight.</summary>
        public const double GainWhenSettled = 1e-2;

        /// <summary>Beyond this condition number, X counts as running off along a null vector of the data.</summary>
        public const double MaxCondition = 1e11;

        /// <summary>Mirrored data may differ by this share, which rounding can explain.</summary>
        public const double Skew = 1e-9;

        public static readonly Backtracking Search = new(Divisor: 2, Shortest: 1e-4);

        public static readonly DampingRule Damping = new()
        {
            ShortStep = 0.1,
            AfterShortStep = new(Factor: 4, AtLeast: 1e-2),
            AfterFailure = new(Factor: 10, AtLeast: 1e-1, AtMost: 1e8),
        };
    }
}
