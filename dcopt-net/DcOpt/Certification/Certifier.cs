namespace DcOpt;

/// <summary>
/// Computes the certificate of a point from the problem alone. An entry of the residual is compared with the
/// gradients that cancel in it, or with how much the gradient moves when x does (a backward error, as in Oettli
/// and Prager 1964). Both are local, so neither a far start nor one badly scaled variable loosens the test.
/// </summary>
internal sealed class Certifier(Problem problem, Tolerance tolerance)
{
    private readonly double[] smoothSlope = new double[problem.Size], slope = new double[problem.Size], part = new double[problem.Size];
    private readonly double[] forces = new double[problem.Size], residual = new double[problem.Size];
    private readonly RowGaps rows = new(problem);
    private double[] sensitivity = [], balance = [];
    private Probes? probes;

    public Tolerance Tolerance => tolerance;

    /// <summary>The largest of the gradients that the last certificate weighed against each other.</summary>
    public double Force { get; private set; }

    /// <summary>The gradient of everything but P and g in the last certificate, multipliers included.</summary>
    public ReadOnlySpan<double> Balance => balance;

    /// <summary>
    /// A method that rounding has stopped is judged leniently: the whole sensitivity counts, not a share of it.
    /// </summary>
    public Certificate Evaluate(ReadOnlySpan<double> x, Evidence evidence, bool lenient = false)
    {
        double small = problem.Small(x), error = 0;
        small = small == 0 && (lenient || problem.Couplings.Length > 0 || !problem.Opaque.IsEmpty) ? 0.01 : small;
        problem.Smooth.Gradient(x, smoothSlope);
        slope.AsSpan().Clear();
        forces.AsSpan().Clear();
        ReadOnlySpan<double> aggregate = evidence.Aggregate(out error), multipliers = evidence.Multipliers;
        AddForce(1, aggregate.IsEmpty ? smoothSlope : aggregate);
        if (aggregate.IsEmpty && !problem.Opaque.IsEmpty)
        {
            problem.Opaque.Gradient(x, part);
            AddForce(1, part);
        }

        if (problem.Couplings.Length > 0)
        {
            double ceiling = rows.LargestCredibleForce(Vec.MaxAbs(forces));
            multipliers = rows.Complete(multipliers);
            part.AsSpan().Clear();
            problem.AddAdjoints(x, multipliers, part);
            AddForce(1, part);
            rows.AddPenaltyForces(x, multipliers, forces);
            if (double.IsFinite(ceiling))
                System.Numerics.Tensors.TensorPrimitives.Min(forces, ceiling, forces);
        }

        double objective = problem.Objective(x);
        Vec.Grow(ref balance, problem.Size);
        slope.CopyTo(balance);
        if (!problem.Subtracted.IsEmpty)
        {
            problem.Subtracted.Gradient(x, part);
            AddForce(-1, part);
        }

        if (!double.IsFinite(objective) || !Vec.IsFinite(slope))
            return Certificate.NotFinite(objective);
        if (!problem.Opaque.IsEmpty)
            AddNearbyForces(x, small);
        FindResidual(x);
        double excess = Excess([], 0);
        if (tolerance.Absolute is null && (excess > 1 || problem.Couplings.Length > 0))
            excess = ExcessWithSensitivity(x, evidence, small, lenient);
        if (excess > 1 && !evidence.SubtractedSlope.IsEmpty)
            excess = Math.Min(excess, ExcessWith(x, evidence.SubtractedSlope, excess));
        double optimality = Vec.MaxAbs(residual), allowed = tolerance.Relative * Tolerance.GapShare * (lenient ? 10 : 1);
        var gaps = rows.Measure(x, multipliers, small, Force, allowed);
        gaps.Complementarity = Math.Max(gaps.Complementarity, error);

        // Under curvature, cuts with an error of ε have slopes that are off by its square root.
        double cutShare = problem.Smooth.IsEmpty ? 1 : 0.01;
        gaps.Excess = Math.Max(gaps.Excess, Ratio(error, cutShare * allowed * Force * Math.Max(Vec.MaxAbs(x), small)));
        if (tolerance.Absolute is double limit)
            (gaps.Excess, gaps.ViolationExcess) = (Math.Max(gaps.Violation, gaps.Complementarity) / limit, gaps.Violation / limit);
        return new Certificate(objective, optimality, gaps.Violation, gaps.Complementarity, excess, gaps.Excess, gaps.ViolationExcess, gaps.MostViolated);
    }

    /// <summary>Whether the last certificate would pass with this slope in place of its subgradient of g.</summary>
    public bool PassesWith(ReadOnlySpan<double> x, ReadOnlySpan<double> subtractedSlope, double allowance)
    {
        Vec.Subtract(balance, subtractedSlope, slope);
        FindResidual(x);
        return Excess(sensitivity, 1) <= allowance;
    }

    /// <summary>A gap over what is allowed, where no gap is within any allowance.</summary>
    internal static double Ratio(double gap, double allowed) => gap == 0 ? 0 : gap / allowed;

    private void AddForce(double sign, ReadOnlySpan<double> gradient)
    {
        Vec.AddScaled(sign, gradient, slope);
        System.Numerics.Tensors.TensorPrimitives.Abs(gradient, residual);
        System.Numerics.Tensors.TensorPrimitives.Max<double>(forces, residual, forces);
    }

    /// <summary>At a kink the subgradients that cancel are those on its two sides.</summary>
    private void AddNearbyForces(ReadOnlySpan<double> x, double small)
    {
        const double Fraction = 1e-3;
        problem.Opaque.Gradient(x, part);
        (probes ??= new(problem.Size, problem.Simple.Box)).Sensitivity(problem.Opaque, x, part, small, Fraction, residual);
        double nearby = Math.Max(Fraction * Vec.MaxAbs(residual), Vec.MaxAbs(part));
        System.Numerics.Tensors.TensorPrimitives.Max(forces, nearby, forces);
    }

    private double ShortStep(ReadOnlySpan<double> x)
    {
        // The step is as short as it can be without rounding, divided by it, showing in the residual.
        double relative = tolerance.Absolute / Force ?? tolerance.Relative;
        return problem.Simple.ShortStep(x, Force, Math.Clamp(1e-11 / relative, 1e-5, 1e-2));
    }

    private void FindResidual(ReadOnlySpan<double> x)
    {
        Force = Vec.MaxAbs(forces);
        if (problem.Smooth.IsEmpty && problem.Opaque.IsEmpty && problem.Subtracted.IsEmpty && !problem.Couplings.Any(coupling => !coupling.IsSet))
        {
            // With no objective to give a scale, any will do.
            Force = Math.Max(Force, Tolerance.SensitivityShare);
            System.Numerics.Tensors.TensorPrimitives.Max(forces, Tolerance.SensitivityShare, forces);
        }

        Force = Force > 0 ? Force : 1e-150;
        problem.Simple.Residual(x, slope, ShortStep(x), residual);
    }

    private double Excess(ReadOnlySpan<double> sensitivities, double weight)
    {
        // Where terms tie entries together, a residual spreads from one to the others that are free to move.
        double shared = 0, excess = 0;
        ReadOnlySpan<double> residuals = residual, sizes = forces;
        bool isTied = problem.Couplings.Length > 0 || !problem.Simple.IsSeparable;
        weight = sensitivities.IsEmpty ? 0 : weight * Tolerance.SensitivityShare;
        sensitivities = sensitivities.IsEmpty ? sizes : sensitivities;
        for (int j = 0; isTied && j < residuals.Length; j++)
            shared = double.MaxNative(shared, residuals[j] == 0 ? 0 : 0.1 * double.MaxNative(sizes[j], weight * sensitivities[j]));
        double relative = tolerance.Absolute is null ? tolerance.Relative : 0, absolute = tolerance.Absolute ?? 0;
        for (int j = 0; j < residuals.Length; j++)
        {
            // Written so that a NaN takes over, and so that few entries need a division.
            double allowed = absolute + relative * double.MaxNative(double.MaxNative(sizes[j], shared), weight * sensitivities[j]);
            if (!(residuals[j] <= excess * allowed) && residuals[j] != 0)
                excess = Math.Max(excess, residuals[j] / allowed);
        }

        return excess;
    }

    private double ExcessWithSensitivity(ReadOnlySpan<double> x, Evidence evidence, double small, bool lenient)
    {
        Vec.Grow(ref sensitivity, problem.Size);
        double weight = lenient ? 1 / Tolerance.SensitivityShare : 1;
        if (!TryDiagonalSensitivity(x, small) && (lenient || !evidence.TrySensitivity(sensitivity)))
        {
            // The probe is long enough that a jump in the gradient, taken for curvature, cannot excuse itself.
            double fraction = Math.Min(Math.Max(1e-6, 0.01 * tolerance.Relative) * weight, 0.1);
            (probes ??= new(problem.Size, problem.Simple.Box)).Sensitivity(problem.Smooth, x, smoothSlope, small, fraction, sensitivity, cautious: lenient || fraction * Vec.MaxAbs(x) > 1e-3);
        }

        Force = Math.Max(Force, weight * Tolerance.SensitivityShare * Vec.MaxAbs(sensitivity));
        return Excess(sensitivity, weight);
    }

    private bool TryDiagonalSensitivity(ReadOnlySpan<double> x, double small)
    {
        double curvature = problem.Smooth.UniformCurvature;
        if (double.IsNaN(curvature))
            return false;
        System.Numerics.Tensors.TensorPrimitives.Abs(x, sensitivity);
        System.Numerics.Tensors.TensorPrimitives.Max(sensitivity, Math.Max(small, 1e-4 * Vec.MaxAbs(x)), sensitivity);
        Vec.Scale(Math.Abs(curvature), sensitivity);
        return true;
    }

    /// <summary>ξ is a subgradient of g at x exactly when the prox of g takes x + tξ back to x.</summary>
    private double ExcessWith(ReadOnlySpan<double> x, ReadOnlySpan<double> subtractedSlope, double toBeat)
    {
        if (problem.Subtracted.Parts is not [var (weight, term)] || !term.Is(Traits.Prox | Traits.Convex))
            return toBeat;
        residual.CopyTo(smoothSlope);
        double step = Math.Max(Vec.MaxAbs(x), problem.Small(x)) / Force;
        Vec.Subtract(balance, subtractedSlope, slope);
        FindResidual(x);
        Vec.Step(x, step, subtractedSlope, slope);
        term.ProxAfresh(slope, step * weight, null, part);
        for (int j = 0; j < x.Length; j++)
            residual[j] += Math.Abs(part[j] - x[j]) / step;
        double excess = Excess(sensitivity, 1);
        if (excess < toBeat)
            return excess;
        smoothSlope.CopyTo(residual);
        return toBeat;
    }
}
