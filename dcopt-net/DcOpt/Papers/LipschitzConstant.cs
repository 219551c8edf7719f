namespace DcOpt;

/// <summary>The Lipschitz constant of ∇f: given, estimated by Lanczos steps, or else found by backtracking.</summary>
internal sealed class LipschitzConstant
{
    private readonly Problem problem;
    private readonly MethodSettings settings;
    private readonly double? given;

    public LipschitzConstant(Problem problem, MethodSettings settings) => (this.problem, this.settings, given) = (problem, settings, settings.Positive("lipschitz"));

    public double Value { get; private set; } = double.NaN;

    /// <summary>Whether every step must be checked by <see cref="Accepts"/>.</summary>
    public bool Backtracks { get; private set; }

    public void Start(ReadOnlySpan<double> x)
    {
        if (!double.IsNaN(Value))
            return;

        // Lanczos steps approach from below, so a rough estimate gets a margin.
        Value = given ?? problem.Smooth.Lipschitz(settings.Accuracy) * (settings.FollowsPaper ? 1 : 1.02);
        Backtracks = !(Value > 0 && double.IsFinite(Value));
        if (!Backtracks)
            return;
        var gradient = new double[x.Length];
        problem.Smooth.Gradient(x, gradient);
        Value = new Probes(x.Length, problem.Simple.Box).FirstLipschitz(problem.Smooth, x, gradient);
    }

    /// <summary>Checks the descent lemma from z to u, and doubles the constant if it fails.</summary>
    public bool Accepts(ReadOnlySpan<double> z, double valueAtZ, ReadOnlySpan<double> gradient, ReadOnlySpan<double> u, bool mayRelax = false)
    {
        if (!Backtracks)
            return true;
        double value = problem.Smooth.Value(u), linear = 0, noise = Rounding.Noise(valueAtZ);
        for (int j = 0; j < z.Length; j++)
            linear += gradient[j] * (u[j] - z[j]);
        double rise = value - valueAtZ - linear, allowed = Value / 2 * Vec.SquaredDistance(z, u);
        if (rise <= allowed + noise || allowed == 0)
        {
            Value *= mayRelax && rise + 1e3 * noise < allowed / 2 ? 0.9 : 1;
            return true;
        }

        Value *= 2;
        return double.IsInfinity(Value) || SolveScope.ShouldStop();
    }
}
