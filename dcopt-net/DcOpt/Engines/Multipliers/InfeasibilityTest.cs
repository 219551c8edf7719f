using static DcOpt.MultiplierSettings;

namespace DcOpt;

/// <summary>
/// On an infeasible problem the method of multipliers tends to a stationary point of the violation, while its
/// multipliers grow without bound (Birgin and Martínez 2014). This notices that.
/// </summary>
internal sealed class InfeasibilityTest(Problem problem, Envelope lagrangian, PenaltyScales scales)
{
    private readonly double[] gradient = new double[problem.Size];
    private double violation;
    private int stagnantSteps;

    /// <summary>Whether the violation has failed to fall for some steps.</summary>
    public bool IsStagnant => stagnantSteps >= Failure.StagnantSteps;

    public void Start() => (violation, stagnantSteps) = (double.PositiveInfinity, 0);

    public void Observe(double newViolation, bool isWithinTolerance)
    {
        bool hasStayed = newViolation > Failure.StagnantShare * violation && !isWithinTolerance;
        stagnantSteps = hasStayed ? stagnantSteps + 1 : 0;
        violation = newViolation;
    }

    /// <summary>
    /// Multipliers that dwarf the objective, and still cancel, show that no step reduces the violation.
    /// </summary>
    public bool IsConclusive(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, double residual)
    {
        if (!IsStagnant)
            return false;
        double largest = 0;
        for (int row = 0; row < multipliers.Length; row++)
            largest = Math.Max(largest, Math.Abs(multipliers[row]) * scales.Norms[row]);
        problem.Gradient(x, gradient);
        double gradientSize = Math.Max(Vec.MaxAbs(gradient), scales.GradientSize) + residual;
        return violation > Failure.LeastViolation * Vec.MaxAbs(x)
            && largest > Failure.DwarfingMultiplier * gradientSize
            && RelativeViolation(x) > Failure.LeastViolation;
    }

    /// <summary>The largest violation, as a share of its row's scale.</summary>
    public double RelativeViolation(ReadOnlySpan<double> x)
    {
        double worst = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            Span<double> c = coupling.Rows(lagrangian.Rows), z = coupling.Rows(lagrangian.Nearest);
            worst = Math.Max(worst, coupling.RelativeViolation(x, problem.Small(x), c, z));
        }

        // The Lagrangian's rows served as work arrays.
        lagrangian.Changed();
        return worst;
    }
}
