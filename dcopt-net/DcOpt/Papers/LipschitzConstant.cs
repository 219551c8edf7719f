namespace DcOpt;

/// <summary>The Lipschitz constant of ∇f: given, estimated by Lanczos steps, or else found by backtracking.</summary>
internal sealed class LipschitzConstant(Problem problem, MethodSettings options)
{
    private readonly LipschitzSettings settings = LipschitzSettings.For(options);

    public double Value { get; private set; } = double.NaN;

    /// <summary>Whether every step must be checked by <see cref="Accepts"/>.</summary>
    public bool Backtracks { get; private set; }

    /// <summary>Whether the constant may fall again while backtracking. Not every method's proof allows that.</summary>
    public bool MayFall { get; init; }

    public void Start(ReadOnlySpan<double> x)
    {
        if (!double.IsNaN(Value))
            return;
        Value = settings.Given ?? problem.Smooth.Lipschitz(settings.Accuracy) * settings.Margin;
        Backtracks = !(Value > 0 && double.IsFinite(Value));
        if (!Backtracks)
            return;
        var gradient = new double[x.Length];
        problem.Smooth.Gradient(x, gradient);
        Value = new Probes(x.Length, problem.Simple.Box).FirstLipschitz(problem.Smooth, x, gradient);
    }

    /// <summary>
    /// What stands for L in a default step size when terms with kinks may outweigh f: the curvature of the whole
    /// objective, or where that is flat, the size of its gradient over the size of x.
    /// </summary>
    public double OfWholeObjective(ReadOnlySpan<double> x)
    {
        if (settings.Given is double given)
            return given;
        var scales = new PenaltyScales(problem);
        scales.Measure(x);
        return scales.Curvature;
    }

    /// <summary>Checks the descent lemma from z to u, and raises the constant if it fails.</summary>
    public bool Accepts(ReadOnlySpan<double> z, double valueAtZ, ReadOnlySpan<double> gradient, ReadOnlySpan<double> u)
    {
        if (!Backtracks)
            return true;
        double linear = 0;
        for (int j = 0; j < z.Length; j++)
            linear += gradient[j] * (u[j] - z[j]);
        double rise = problem.Smooth.Value(u) - valueAtZ - linear;
        double allowed = Value / 2 * Vec.SquaredDistance(z, u);
        double noise = Rounding.Noise(valueAtZ);
        if (rise <= allowed + noise || allowed == 0)
        {
            if (MayFall && rise + settings.RelaxationNoise * noise < allowed / 2)
                Value *= settings.Relaxation;
            return true;
        }

        Value *= settings.Growth;
        return double.IsInfinity(Value) || SolveScope.ShouldStop();
    }
}
