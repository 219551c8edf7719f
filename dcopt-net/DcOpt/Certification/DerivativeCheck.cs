namespace DcOpt;

/// <summary>
/// Compares the caller's gradients and Jacobians with differences of their functions along one direction. A mismatch
/// counts only if curvature cannot explain it and it is the same at two step sizes, which noise would not be.
/// </summary>
internal sealed class DerivativeCheck(Problem problem)
{
    private const double Short = 1e-4, Long = 1e-3;

    private readonly double[] direction = new double[problem.Size], point = new double[problem.Size], gradient = new double[problem.Size];

    /// <summary>The name of a function whose derivative looks wrong at x, or null.</summary>
    public string? FindSuspect(ReadOnlySpan<double> x, double[] multipliers)
    {
        var random = new SplitMix(13);
        Probes.Displacement(x, problem.Small(x) > 0 ? problem.Small(x) : 0.01, ref random, direction);
        for (int j = 0; j < x.Length; j++)
        {
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            double inward = upper - x[j] >= x[j] - lower ? Math.Abs(direction[j]) : -Math.Abs(direction[j]);
            direction[j] = Fits(j, x[j], direction[j]) ? direction[j] : Fits(j, x[j], inward) ? inward : 0;
        }

        if (problem.Smooth.Parts.Any(part => part.Term.Is(Traits.CallsBack) && !part.Term.Is(Traits.TrustedGradient)) && Disagrees(problem.Smooth, x))
            return "the objective";
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.Map.CallsBack && coupling.Map.IsSmooth && multipliers.Length > 0 && Disagrees(new Weighted(coupling, multipliers), x))
                return coupling.Label;
        }

        return null;
    }

    private bool Fits(int j, double x, double move) => Limits.Clip(problem.Simple.Box, j, x + 2 * Long * move) == x + 2 * Long * move;

    private bool Disagrees(IObjective function, ReadOnlySpan<double> x)
    {
        double value = function.Gradient(x, gradient), slope = Vec.Dot(gradient, direction), size = 0;
        for (int j = 0; j < x.Length; j++)
            size += Math.Abs(gradient[j] * direction[j]);
        var (mismatch, excuse) = Compare(function, x, value, slope, Short);
        return Math.Abs(mismatch) > excuse + 1e-3 * size && Math.Abs(Compare(function, x, value, slope, Long).Mismatch - mismatch) < 0.1 * Math.Abs(mismatch);
    }

    private (double Mismatch, double Excuse) Compare(IObjective function, ReadOnlySpan<double> x, double value, double slope, double h)
    {
        Vec.Step(x, h, direction, point);
        double near = function.Value(point) - value;
        Vec.Step(x, 2 * h, direction, point);
        double far = function.Value(point) - value, precision = (float)value == value ? 1e-6 : 1e-12;
        return ((4 * near - far) / (2 * h) - slope, (2 * Math.Abs(far - 2 * near) + precision * Math.Abs(value)) / h);
    }

    /// <summary>yᵀc(x).</summary>
    private sealed class Weighted(Coupling coupling, double[] multipliers) : IObjective
    {
        private readonly double[] rows = new double[coupling.Size];

        public double Value(ReadOnlySpan<double> x)
        {
            coupling.Map.Apply(x, rows);
            return Vec.Dot(rows, coupling.Rows(multipliers));
        }

        public double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
        {
            coupling.Map.Adjoint(x, coupling.Rows(multipliers), gradient);
            return Value(x);
        }
    }
}
