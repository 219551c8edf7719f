namespace DcOpt;

/// <summary>
/// Nesterov's (2013) accelerated method with a line search, Algorithm 2 of Dahal, Liu and Xu (2023). Of the objective's
/// curvature, the part <see cref="Convexity"/> is moved into the prox, which makes that strongly convex.
/// </summary>
internal sealed class AcceleratedProximalGradient(
    IObjective objective, ProxPart simple, int size, AcceleratedSettings settings) : Method(size)
{
    // v minimises the estimate function, which is built from the origin and a weighted sum of gradients.
    private readonly double[] origin = new double[size], gradientSum = new double[size], v = new double[size];
    private readonly double[] y = new double[size], gradientAtY = new double[size];
    private readonly double[] gradient = new double[size], forward = new double[size];
    private double[] next = new double[size];
    private double lipschitz = double.NaN;
    private double totalWeight;

    /// <summary>μ.</summary>
    public double Convexity { get; set; }

    /// <summary>Whether the solve ended because a step found less curvature than promised.</summary>
    public bool MetConcavity { get; private set; }

    public override int Patience => settings.Patience;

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
        double mu = Convexity;
        double weight;
        while (true)
        {
            if (lipschitz > settings.MaxLipschitz || SolveScope.ShouldStop())
                return Progress.Stalled;
            weight = Extrapolate();
            if (!double.IsFinite(objective.Gradient(y, gradientAtY)) && totalWeight == 0)
                return Progress.NonFinite;
            Vec.Step(y, -1 / (lipschitz + mu), gradientAtY, forward);
            simple.Prox(forward, 1 / (lipschitz + mu), next);
            if (double.IsFinite(objective.Gradient(next, gradient)) && PassesLineSearch())
                break;
            lipschitz *= settings.Increase;
        }

        if (MetConcavity)
            return Progress.Stalled;
        bool turnsBack = settings.Restarts && Momentum.TurnsBack(X, y, next);
        Accept(ref next);
        lipschitz = Math.Max(lipschitz / settings.Decrease, settings.MinLipschitzOverMu * mu);
        UpdateEstimateFunction(weight);
        if (turnsBack || mu * totalWeight > settings.MaxWeightTimesMu)
            Restart();
        return Report(Residual);
    }

    private void Restart()
    {
        X.CopyTo(origin, 0);
        X.CopyTo(v, 0);
        gradientSum.AsSpan().Clear();
        totalWeight = 0;
    }

    /// <summary>Line 4: sets y, and returns the weight a, the root of a²/(A + a) = 2(1 + μA)/L.</summary>
    private double Extrapolate()
    {
        double half = (1 + Convexity * totalWeight) / lipschitz;
        double weight = half + Math.Sqrt(half * (half + 2 * totalWeight));
        Vec.Subtract(v, X, y);
        Vec.Step(X, weight / (totalWeight + weight), y, y);
        simple.Box?.Clip(y, y);
        return weight;
    }

    /// <summary>Line 6.</summary>
    private void UpdateEstimateFunction(double weight)
    {
        double mu = Convexity;
        totalWeight += weight;
        double curvature = 1 + mu * totalWeight;
        for (int j = 0; j < X.Length; j++)
        {
            gradientSum[j] += weight * (gradient[j] - mu * (X[j] - origin[j]));
            forward[j] = origin[j] - gradientSum[j] / curvature;
        }

        simple.Prox(forward, totalWeight / curvature, v);
    }

    /// <summary>Line 3: the change of the gradient is cocoercive with this L. Also measures the residual.</summary>
    private bool PassesLineSearch()
    {
        double mu = Convexity;
        bool isEuclidean = settings.HasEuclideanResidual;
        double product = 0, squaredChange = 0, squaredMove = 0, residual = 0;
        for (int j = 0; j < y.Length; j++)
        {
            double move = next[j] - y[j];
            double change = gradient[j] - gradientAtY[j] - mu * move;
            product += change * move;
            squaredChange += change * change;
            squaredMove += move * move;
            double entry = change - lipschitz * move;
            residual = isEuclidean ? residual + entry * entry : Math.Max(residual, Math.Abs(entry));
        }

        Residual = isEuclidean ? Math.Sqrt(residual) : residual;
        if (Math.Sqrt(squaredMove) <= settings.RoundingLevel * Vec.Norm(y)
            || Math.Sqrt(squaredChange) <= settings.RoundingLevel * Vec.Norm(gradient))
        {
            return true;
        }

        MetConcavity = settings.StopsAtConcavity && product < -settings.ConcavityAllowance * mu * squaredMove;
        double leastProduct = settings.MinCosine * Math.Sqrt(squaredChange * squaredMove);
        return MetConcavity || squaredChange <= lipschitz * Math.Max(product, leastProduct);
    }
}
