namespace DcOpt;

/// <summary>
/// Nesterov's (2013) accelerated method with a line search, Algorithm 2 of Dahal, Liu and Xu (2023). Of the objective's
/// curvature, the part <see cref="Convexity"/> is moved into the prox, which makes that strongly convex.
/// </summary>
internal sealed class AcceleratedProximalGradient(IObjective objective, ProxPart simple, int size) : Method(size)
{
    private const double Up = 2, Down = 1.25;

    private readonly double[] origin = new double[size], v = new double[size], y = new double[size], summed = new double[size];
    private readonly double[] gradientAtY = new double[size], gradient = new double[size], forward = new double[size];
    private double[] next = new double[size];
    private double lipschitz = double.NaN, total;

    /// <summary>μ.</summary>
    public double Convexity { get; set; }

    /// <summary>
    /// Whether the residual is the Euclidean norm, as in line 7. Otherwise it is the largest entry, and a step that
    /// turns back restarts the method, which makes up for a μ below the true one.
    /// </summary>
    public bool FollowsPaper { get; init; }

    /// <summary>Whether the last step found less curvature than promised.</summary>
    public bool MetConcavity { get; private set; }

    public override int Patience => 3000;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        MetConcavity = false;
        Restart();
        if (!double.IsNaN(lipschitz))
            return;
        objective.Gradient(X, gradient);
        lipschitz = new Probes(X.Length, simple.Box).FirstLipschitz(objective, X, gradient);
    }

    public override Progress Step()
    {
        double a, mu = Convexity;
        for (; ; lipschitz *= Up)
        {
            if (lipschitz > 1e250 || SolveScope.ShouldStop())
                return Progress.Stalled;
            double half = (1 + mu * total) / lipschitz;
            a = half + Math.Sqrt(half * (half + 2 * total));
            Vec.Subtract(v, X, y);
            Vec.Step(X, a / (total + a), y, y);
            simple.Box?.Clip(y, y);
            if (!double.IsFinite(objective.Gradient(y, gradientAtY)) && total == 0)
                return Progress.NonFinite;
            Vec.Step(y, -1 / (lipschitz + mu), gradientAtY, forward);
            simple.Prox(forward, 1 / (lipschitz + mu), next);
            if (double.IsFinite(objective.Gradient(next, gradient)) && Passes(mu))
                break;
        }

        if (MetConcavity)
            return Progress.Stalled;
        bool restarts = !FollowsPaper && Momentum.TurnsBack(X, y, next);
        Accept(ref next);
        (total, lipschitz) = (total + a, Math.Max(lipschitz / Down, 1e-3 * mu));
        for (int j = 0; j < X.Length; j++)
        {
            summed[j] += a * (gradient[j] - mu * (X[j] - origin[j]));
            forward[j] = origin[j] - summed[j] / (1 + mu * total);
        }

        simple.Prox(forward, total / (1 + mu * total), v);
        if (restarts || mu * total > 1e8)
            Restart();
        return Report(Residual);
    }

    private void Restart()
    {
        X.CopyTo(origin, 0);
        X.CopyTo(v, 0);
        summed.AsSpan().Clear();
        total = 0;
    }

    /// <summary>The test of line 3, which says that the change of the gradient is cocoercive with this L.</summary>
    private bool Passes(double mu)
    {
        double along = 0, squares = 0, length = 0, residual = 0;
        for (int j = 0; j < y.Length; j++)
        {
            double move = next[j] - y[j], change = gradient[j] - gradientAtY[j] - mu * move;
            (along, squares, length) = (along + change * move, squares + change * change, length + move * move);
            double entry = change - lipschitz * move;
            residual = FollowsPaper ? residual + entry * entry : Math.Max(residual, Math.Abs(entry));
        }

        Residual = FollowsPaper ? Math.Sqrt(residual) : residual;
        if (Math.Sqrt(length) <= 1e-13 * Vec.Norm(y) || Math.Sqrt(squares) <= 1e-13 * Vec.Norm(gradient))
            return true;
        MetConcavity = along < -0.5 * mu * length;
        return MetConcavity || squares <= lipschitz * Math.Max(along, 0.25 * Math.Sqrt(squares * length));
    }
}
