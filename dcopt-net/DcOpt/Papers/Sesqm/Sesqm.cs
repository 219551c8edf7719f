namespace DcOpt;

/// <summary>
/// The smoothing extended sequential quadratic method: Algorithm 1 of Xu, Pong and Zhang, with the schedules of their
/// section 5. Unless the paper's settings are asked for, the objective and the rows are first brought to unit scale,
/// where μ starts lower and γ falls faster.
/// </summary>
internal sealed class Sesqm(Problem problem, MethodSettings settings) : Method(problem.Size)
{
    private const double LeastL = 1e-11, MostL = 1e11;
    private const int Block = 200;

    private readonly SmoothedConstraint constraint = new(problem);
    private readonly PenaltyScales scales = new(problem);
    private readonly double mu0 = settings.Positive("mu0") ?? (settings.FollowsPaper ? 1e6 : 1e3), gamma0 = settings.Positive("gamma0") ?? 10, c1 = settings.Positive("c1") ?? 1e-3;
    private readonly double r = settings.Between("r", 0.01, 1) ?? 0.9, s = settings.NonNegative("s") ?? 6;
    private readonly double? givenC2 = settings.Positive("c2");
    private readonly int horizon = settings.Count("horizon", 1) ?? (settings.FollowsPaper ? 5000 : 2000);
    private readonly double[] multipliers = new double[problem.RowCount], forward = new double[problem.Size], smoothGradient = new double[problem.Size];
    private readonly double[] gradient = new double[problem.Size], pull = new double[problem.Size], change = new double[problem.Size];
    private double[] next = new double[problem.Size];
    private double unit, force, guess, lastGamma;
    private int k, t, calmSteps;

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override int Patience => int.MaxValue;

    /// <summary>The two sides of (3.3) in the last step.</summary>
    public (double Merit, double Bound) LastDescent { get; private set; }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        scales.Measure(X);
        (unit, force, guess, k, t, calmSteps) = settings.FollowsPaper ? (1.0, 1.0, 1.0, 0, 0, 0) : (scales.Reach, scales.Force, 1, 0, 0, 0);
        if (!settings.FollowsPaper)
            scales.Norms.CopyTo(constraint.Scales, 0);
    }

    public override Progress Step()
    {
        double mu = Mu(k), gamma = gamma0 * Math.Pow(1 + t, settings.FollowsPaper ? -0.5 : -2) / force;
        double merit = Linearise(mu, gamma), lipschitz = guess, squares, bound, trial;
        if (!double.IsFinite(merit) || !Vec.IsFinite(gradient))
            return Progress.NonFinite;
        for (int attempt = 0; ; attempt++, lipschitz *= 2)
        {
            if (attempt == (settings.FollowsPaper ? 40 : 100) || SolveScope.ShouldStop())
                return Progress.Stalled;
            Vec.Step(X, -mu / lipschitz, pull, forward);
            Vec.AddScaled(-gamma * mu / lipschitz, gradient, forward);
            problem.Simple.Prox(forward, gamma * mu / lipschitz, next);
            squares = Vec.SquaredDistance(next, X);
            (trial, bound) = (gamma * problem.Objective(next) + constraint.Evaluate(next, mu), merit - c1 / (2 * mu) * squares);
            if (trial <= bound + Rounding.Noise(merit))
                break;
        }

        LastDescent = (trial, bound);
        Accept(ref next);
        Vec.Scale(1 / gamma, constraint.Slopes, multipliers);
        double length = Math.Sqrt(squares), reach = mu * gamma * force, c2 = givenC2 ?? (settings.FollowsPaper ? 1e-3 / Math.Max(1, gamma0 * mu0) : 1e-3);
        if (constraint.Smoothed > mu / 4 && length <= c2 * reach && (settings.FollowsPaper || constraint.Exact > mu))
            t++;
        (lastGamma, Residual) = (gamma, Vec.MaxDistance(X, next) * lipschitz / (mu * gamma));
        double error = Math.Max(Math.Max(length / Math.Min(1, reach), constraint.SubgradientError), Math.Max(constraint.Exact, Math.Abs(constraint.Activation / gamma * constraint.Exact)));
        calmSteps = error <= settings.PaperTolerance * Math.Max(1, Vec.Norm(X)) ? calmSteps + 1 : 0;
        k++;
        return calmSteps >= Math.Min(k, 4) ? Progress.PaperRuleMet : k >= horizon ? Progress.ScheduleEnded : Progress.Moved;
    }

    /// <summary>μ is all but constant within a block of steps, and falls ever faster from block to block.</summary>
    private double Mu(int step)
    {
        double slow = step / (Block + 1) * (Block + 1) + step % (Block + 1) / (Block + 1.0), share = Math.Min(1, slow / horizon);
        return unit * mu0 * Math.Pow(slow + 1, -0.01 - share * (r - 0.01)) * Math.Pow(Math.Log(slow + 3), -share * s);
    }

    /// <summary>Takes the gradients at x, and from their change the next Barzilai-Borwein guess. Returns the merit at x.</summary>
    private double Linearise(double mu, double gamma)
    {
        Vec.Step(pull, lastGamma, smoothGradient, change);
        double value = problem.Smooth.Gradient(X, smoothGradient) - problem.Subtracted.Gradient(X, gradient) + problem.Simple.Value(X);
        Vec.Subtract(smoothGradient, gradient, gradient);
        double merit = gamma * value + constraint.Evaluate(X, mu), bend = 0, squares = 0;
        pull.AsSpan().Clear();
        problem.AddAdjoints(X, constraint.Slopes, pull);
        for (int j = 0; k > 0 && j < X.Length; j++)
        {
            double z = pull[j] + lastGamma * smoothGradient[j] - change[j];
            (bend, squares) = (bend + z * (X[j] - next[j]), squares + z * z);
        }

        double proposal = mu * squares / Math.Abs(bend);
        guess = k == 0 ? 1 : Math.Sqrt(Math.Abs(bend)) > 1e-12 && proposal is >= LeastL and <= MostL ? proposal : Math.Clamp(guess / 2, LeastL, MostL);
        return merit;
    }
}
