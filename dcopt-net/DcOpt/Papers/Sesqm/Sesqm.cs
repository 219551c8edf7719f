namespace DcOpt;

/// <summary>
/// The smoothing extended sequential quadratic method: Algorithm 1 of Xu, Pong and Zhang, with the schedules of their
/// section 5. It takes proximal gradient steps on the merit γψ + g_μ, the objective ψ plus the smoothed constraint.
/// </summary>
internal sealed class Sesqm(Problem problem, MethodSettings options) : Method(problem.Size)
{
    private readonly SesqmSettings settings = SesqmSettings.For(options);
    private readonly SmoothedConstraint constraint = new(problem);
    private readonly PenaltyScales scales = new(problem);
    private readonly double[] multipliers = new double[problem.RowCount];

    // At x: ∇f, ∇f − ξ, and ∇g_μ. At the x before: γ∇f + ∇g_μ.
    private readonly double[] smoothGradient = new double[problem.Size], gradient = new double[problem.Size];
    private readonly double[] constraintGradient = new double[problem.Size], lastGradient = new double[problem.Size];
    private readonly double[] forward = new double[problem.Size];

    // The trial point during a step, and the x before it afterwards.
    private double[] other = new double[problem.Size];
    private double sizeOfX, sizeOfGradient, guess, lastGamma;
    private int k, t, confirmedSteps;

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override int Patience => int.MaxValue;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        scales.Measure(X);
        sizeOfX = settings.IsScaleFree ? scales.Length : 1;
        sizeOfGradient = settings.IsScaleFree ? scales.GradientSize : 1;
        if (settings.IsScaleFree)
            scales.Norms.CopyTo(constraint.Scales, 0);
        k = t = confirmedSteps = 0;
    }

    public override Progress Step()
    {
        // Step 1.
        double mu = Mu();
        double gamma = settings.Gamma0 * Math.Pow(1 + t, -settings.GammaDecay) / sizeOfGradient;
        double merit = Linearise(mu, gamma);
        guess = k == 0 ? 1 : BarzilaiBorwein(mu);
        if (!double.IsFinite(merit) || !Vec.IsFinite(gradient))
            return Progress.NonFinite;

        // Steps 2 and 3.
        double lipschitz = guess;
        for (int attempt = 0; ; attempt++)
        {
            if (attempt == settings.MaxBacktracks || SolveScope.ShouldStop())
                return Progress.Stalled;
            if (TryStep(mu, gamma, lipschitz, merit))
                break;
            lipschitz *= 2;
        }

        // Step 4.
        Accept(ref other);
        double length = Math.Sqrt(Vec.SquaredDistance(other, X));
        double stepScale = mu * gamma * sizeOfGradient;
        bool isViolated = constraint.Smoothed > mu / 4
            && (settings.GammaFallsWhileNearlyFeasible || constraint.Exact > mu);
        if (isViolated && length <= settings.C2 * stepScale)
            t++;

        Vec.Scale(1 / gamma, constraint.Slopes, multipliers);
        Residual = Vec.MaxDistance(X, other) * lipschitz / (mu * gamma);
        lastGamma = gamma;
        k++;
        if (MeetsPaperRule(length / Math.Min(1, stepScale), gamma))
            return Progress.PaperRuleMet;
        return k >= settings.Horizon ? Progress.ScheduleEnded : Progress.Moved;
    }

    /// <summary>μ is all but constant within a block of steps, and falls ever faster from block to block.</summary>
    private double Mu()
    {
        int withinBlock = k % settings.BlockLength;
        double clock = k - withinBlock + withinBlock / (double)settings.BlockLength;
        double share = Math.Min(1, clock / settings.Horizon);
        double r = settings.FirstR + share * (settings.R - settings.FirstR);
        double s = share * settings.S;
        return sizeOfX * settings.Mu0 * Math.Pow(clock + 1, -r) * Math.Pow(Math.Log(clock + 3), -s);
    }

    /// <summary>Takes the gradients at x, and returns the merit there.</summary>
    private double Linearise(double mu, double gamma)
    {
        Vec.Step(constraintGradient, lastGamma, smoothGradient, lastGradient);
        double smooth = problem.Smooth.Gradient(X, smoothGradient);
        double objective = smooth - problem.Subtracted.Gradient(X, gradient) + problem.Simple.Value(X);
        Vec.Subtract(smoothGradient, gradient, gradient);
        double merit = gamma * objective + constraint.Evaluate(X, mu);
        constraintGradient.AsSpan().Clear();
        problem.AddAdjoints(X, constraint.Slopes, constraintGradient);
        return merit;
    }

    /// <summary>μ·yᵀy/|sᵀy| for the last step s and its change y of γ∇f + ∇g_μ; or else half the last guess.</summary>
    private double BarzilaiBorwein(double mu)
    {
        double product = 0, squares = 0;
        for (int j = 0; j < X.Length; j++)
        {
            double y = constraintGradient[j] + lastGamma * smoothGradient[j] - lastGradient[j];
            product += y * (X[j] - other[j]);
            squares += y * y;
        }

        double proposal = mu * squares / Math.Abs(product);
        bool isTrusted = Math.Sqrt(Math.Abs(product)) > settings.MinRootProduct
            && proposal >= settings.MinLipschitz
            && proposal <= settings.MaxLipschitz;
        return isTrusted ? proposal : Math.Clamp(guess / 2, settings.MinLipschitz, settings.MaxLipschitz);
    }

    /// <summary>Solves (3.1), which is one prox, and tests (3.3).</summary>
    private bool TryStep(double mu, double gamma, double lipschitz, double merit)
    {
        Vec.Step(X, -mu / lipschitz, constraintGradient, forward);
        Vec.AddScaled(-gamma * mu / lipschitz, gradient, forward);
        problem.Simple.Prox(forward, gamma * mu / lipschitz, other);
        double trialMerit = gamma * problem.Objective(other) + constraint.Evaluate(other, mu);
        double decrease = settings.C1 / (2 * mu) * Vec.SquaredDistance(other, X);
        return trialMerit <= merit - decrease + Rounding.Noise(merit);
    }

    /// <summary>Section 5: the residuals of the KKT conditions have been small for some steps in a row.</summary>
    private bool MeetsPaperRule(double stationarity, double gamma)
    {
        if (options.PaperTolerance is not double limit)
            return false;
        double slackness = Math.Abs(constraint.Activation / gamma * constraint.Exact);
        double error = Math.Max(stationarity, constraint.SubgradientError);
        error = Math.Max(error, Math.Max(constraint.Exact, slackness));
        confirmedSteps = error <= limit * Math.Max(1, Vec.Norm(X)) ? confirmedSteps + 1 : 0;
        return confirmedSteps >= Math.Min(k, settings.ConfirmingSteps);
    }
}
