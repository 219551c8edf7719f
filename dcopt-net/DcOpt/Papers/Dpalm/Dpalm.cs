namespace DcOpt;

/// <summary>
/// The damped proximal augmented Lagrangian method, Algorithm 1 of Dahal, Liu and Xu (2023). A smooth f goes to
/// the accelerated method (3.1); ℓ(c(x)) is linearised inside and smoothed outside (3.2); any other weakly convex f
/// goes to the bundle method (3.3). Unless it is given, ρ follows the concavity that the steps meet; unless
/// β₀ is given, βₖ outgrows β₀√(k + 1) while the constraints lag behind, as the remark after (1.3) allows.
/// </summary>
internal sealed class Dpalm : Method
{
    private readonly Problem problem;
    private readonly MethodSettings settings;
    private readonly Tilt anchor;
    private readonly Envelope model, truth;
    private readonly Method inner;
    private readonly PenaltyScales scales;
    private readonly KktResiduals kkt;
    private readonly bool isComposite;
    private readonly double? givenRho, givenBeta, givenNu, givenV;
    private readonly double[] multipliers, slopeChange;
    private PenaltyBoost boost;
    private double rho, proximalWeight, smallestMu;
    private int k, unsolved;

    public Dpalm(Problem problem, MethodSettings settings)
        : base(problem.Size)
    {
        (this.problem, this.settings, anchor, scales) = (problem, settings, new(problem.Size), new(problem));
        (givenRho, givenBeta, givenNu, givenV) = (settings.Positive("rho"), settings.Positive("beta0"), settings.Positive("nu"), settings.Positive("v0"));
        Coupling[] linearised = [.. problem.Couplings.Select(coupling => coupling.IsSet || coupling.Map.IsAffine ? coupling : coupling.Through(new Linearisation(coupling.Map).Bind(problem.Binding)))];
        Problem anchored = problem.With(anchor, keepSubtracted: false, couplings: linearised);
        (model, truth, multipliers) = (new(anchored, anchored), new(problem, problem), new double[problem.RowCount]);
        inner = problem.Opaque.IsEmpty
            ? new AcceleratedProximalGradient(model, problem.Simple, problem.Size) { FollowsPaper = settings.FollowsPaper }
            : new Bundle(anchored, model);
        (kkt, slopeChange, isComposite) = (new(problem), new double[problem.Size], problem.Couplings.Any(coupling => !coupling.IsSet));
    }

    public override ReadOnlySpan<double> Multipliers => multipliers;

    /// <summary>Subproblems that cannot be solved are dear, and show that rounding has been reached.</summary>
    public override int Patience => settings.FollowsPaper ? 10_000 : unsolved < 10 ? 300 : 15;

    /// <summary>The augmented Lagrangian before and after the last step, at that step's multipliers, and its ρ.</summary>
    public (double Before, double After, double Rho) LastDescent { get; private set; }

    public override ReadOnlySpan<double> Aggregate(out double error) => inner.Aggregate(out error);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        model.Shift.AsSpan().Clear();
        scales.Measure(X);
        double known = settings.FollowsPaper ? problem.Smooth.WeakConvexity() : 0;
        (rho, k, unsolved, boost) = (givenRho ?? (known is > 0 and < double.PositiveInfinity ? known : 0.1 * scales.Curvature), 0, 0, new());

        // Linearising c leaves a convex model, so (3.22) needs only half of the proximal term of (1.2).
        proximalWeight = settings.FollowsPaper && isComposite && known == 0 ? 1 : 2;
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers) => multipliers.CopyTo(model.Shift);

    public override Progress Step()
    {
        SetSubproblem();
        double before = truth.Value(X) + problem.Simple.Value(X), after, squares;
        Progress progress;
        for (int attempt = 0; ; attempt++, rho *= 3)
        {
            anchor.Curvature = proximalWeight * rho;
            (inner as AcceleratedProximalGradient)?.Convexity = rho;
            inner.Start(X);
            progress = inner.Run(InnerTolerance(), 20_000);
            if (progress == Progress.NonFinite || !double.IsFinite(before))
                return Progress.NonFinite;
            (after, squares) = (truth.Value(inner.X) + problem.Simple.Value(inner.X), Vec.SquaredDistance(inner.X, X));
            bool descends = progress != Progress.Unbounded && inner is not AcceleratedProximalGradient { MetConcavity: true }
                && after + rho / 2 * squares <= before + 1e-12 * (Math.Abs(before) + scales.Force * Vec.SumAbs(X)) + inner.Residual * Math.Sqrt(squares * X.Length) / 4;
            if (descends || attempt == 30 || SolveScope.ShouldStop())
                break;
        }

        LastDescent = (before, after, rho);
        double moved = Vec.MaxDistance(inner.X, X);
        inner.X.CopyTo(X, 0);
        model.Penalty(X);
        (inner.Multipliers.IsEmpty ? model.Estimate : inner.Multipliers).CopyTo(multipliers);
        double gap = UpdateMultipliers();
        if (progress == Progress.Settled)
            boost.Observe(gap, moved, after);
        else
            unsolved++;
        Progress verdict = Report(Math.Max(Math.Max(anchor.Curvature * moved, scales.Curvature * gap), inner.Residual));
        if (givenRho is null && !settings.FollowsPaper)
            rho = Math.Max(0.7 * rho, 1e-4 * scales.Curvature);
        k++;
        return settings.PaperTolerance is double limit && MeetsPaperRule(limit, Math.Sqrt(squares)) ? Progress.PaperRuleMet : verdict;
    }

    /// <summary>An ε-KKT point. Where f has kinks only a point near one is promised, and ρ times the step stands in (section 4.3).</summary>
    private bool MeetsPaperRule(double limit, double stepLength)
    {
        if (!(kkt.Primal(X, multipliers) <= limit))
            return false;
        if (!isComposite && problem.Opaque.IsEmpty)
            return kkt.Dual(X, multipliers) <= limit;

        // The concavity that was linearised is not in ρ, so the change of its slope counts too.
        problem.Subtracted.Gradient(X, slopeChange);
        Vec.AddScaled(1, anchor.Slope, slopeChange);
        return rho * stepLength + Vec.Norm(slopeChange) <= limit;
    }

    /// <summary>εₖ of (3.4), or by default a falling share of the last residual.</summary>
    private double InnerTolerance() => settings.PaperTolerance is double limit
        ? Math.Min(limit / 8, Math.Sqrt(rho / 2 * smallestMu))
        : 0.1 * Math.Min(Residual, 0.1 * Math.Max(scales.Force, k == 0 ? 0 : Residual) / (k + 1));

    private void SetSubproblem()
    {
        if (k is > 0 and < 8)
            scales.MeasureRows(X);
        double growth = Math.Sqrt(k + 1), penalty = 3 * growth * boost.Factor;
        smallestMu = double.PositiveInfinity;
        foreach (Coupling coupling in model.Problem.Couplings)
        {
            (coupling.Map as ILocalModel)?.MoveTo(X);
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
            {
                model.Mu[row] = coupling.IsSet
                    ? 1 / (givenBeta * growth) ?? scales.Mu(row, penalty)
                    : givenNu ?? (settings.PaperTolerance is double limit ? Math.Min(limit, 1e-3) : scales.Mu(row, penalty));
                smallestMu = coupling.IsSet ? Math.Min(smallestMu, model.Mu[row]) : smallestMu;
            }
        }

        model.Mu.CopyTo(truth.Mu, 0);
        model.Shift.CopyTo(truth.Shift, 0);
        model.Changed();
        truth.Changed();
        X.CopyTo(anchor.Centre, 0);
        problem.Subtracted.Gradient(X, anchor.Slope);
        Vec.Scale(-1, anchor.Slope);
    }

    /// <summary>Steps 2 and 3: the full step, cut to a summable length. Returns the largest gap as a distance in x.</summary>
    private double UpdateMultipliers()
    {
        double largest = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            // The paper smooths ℓ about zero. Smoothing about the last multipliers removes the bias without shrinking ν.
            if (!coupling.IsSet && settings.FollowsPaper)
                continue;
            double squares = 0;
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
            {
                double move = multipliers[row] - model.Shift[row];
                var (lower, upper) = Limits.At(coupling.Outer.Box, row - coupling.Offset);
                bool isSatisfied = coupling.Outer.IsSeparable && lower < model.Rows[row] && model.Rows[row] < upper;
                squares += isSatisfied ? 0 : Math.Pow(move * (givenV is null ? scales.Norms[row] : 1), 2);
                largest = Math.Max(largest, Math.Abs(move) * model.Mu[row] / scales.Norms[row]);
            }

            double allowed = (givenV ?? 1e3 * scales.Force * Math.Sqrt(X.Length)) / Math.Pow(k + 1, 1.1), share = coupling.IsSet ? Math.Min(1, allowed / Math.Sqrt(squares)) : 1;
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
                model.Shift[row] += share * (multipliers[row] - model.Shift[row]);
        }

        return largest;
    }
}
