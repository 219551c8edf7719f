namespace DcOpt;

/// <summary>A weighted sum of bound terms that does not evaluate twice at one point.</summary>
/// <param name="parts">The terms.</param>
/// <param name="size">The number of variables.</param>
/// <param name="counter">Where evaluations are counted, if they are.</param>
internal sealed class TermSum(Summand[] parts, int size, Binding? counter = null) : IObjective
{
    // The relative accuracy of a Lipschitz constant that bounds the concavity of a subtracted term.
    private const double ConcavityAccuracy = 1e-6;

    private readonly double[] scratch = new double[parts.Length > 1 ? size : 0];

    // Remembering costs more than evaluating a diagonal term again, and a loss of Ax remembers for itself.
    private readonly LastEvaluation? last =
        parts.All(part => part.Term is IDiagonalQuadratic or IRowLoss) ? null : new(size);

    // The last point whose value alone was asked for. A function of the caller's keeps that value for its gradient.
    private readonly LastValue? lastValue = parts.Any(part => part.Term.Is(Traits.CallsBack)) ? new(size) : null;

    private readonly KinkWatch? watch =
        counter is not null && parts.Any(part => part.Term.MayHaveKinks()) ? new(counter) : null;

    public Summand[] Parts { get; } = parts;

    /// <summary>Whether a term is taken for smooth only until its values show a kink.</summary>
    public bool MayHaveKinks => Array.Exists(Parts, part => part.Term.MayHaveKinks());

    public bool IsEmpty => Parts.Length == 0;

    /// <summary>The c for which the Hessian is c times the identity; NaN if there is none.</summary>
    public double UniformCurvature { get; } = parts.Sum(UniformCurvatureOf);

    /// <summary>Whether the Hessian is constant and diagonal.</summary>
    public bool IsDiagonal { get; } = parts.All(part => part.Term is IDiagonalQuadratic);

    /// <summary>Whether the Hessian is constant.</summary>
    public bool IsQuadratic { get; } = parts.All(part => part.Term.IsQuadratic);

    /// <summary>Whether a constant Hessian has proved free of negative curvature, once that has been tested.</summary>
    public bool? HasProvedConvex { get; set; }

    /// <summary>Whether the Hessian is zero.</summary>
    public bool IsAffine => UniformCurvature == 0;

    /// <summary>Writes the Hessian of a sum that <see cref="IsDiagonal"/>.</summary>
    public void DiagonalCurvatures(Span<double> result)
    {
        if (!double.IsNaN(UniformCurvature))
        {
            result.Fill(UniformCurvature);
            return;
        }

        result.Clear();
        foreach (var (weight, term) in Parts)
            term.TryAddDiagonal(result, weight, result);
    }

    public bool All(Traits traits) => Parts.All(part => part.Term.Is(traits));

    public double Value(ReadOnlySpan<double> x)
    {
        if (last?.IsAt(x) == true)
            return last.Value;
        if (lastValue?.IsAt(x) == true)
            return lastValue.Value;
        counter?.Evaluations += IsEmpty ? 0 : 1;
        double value = Sum.ValueOf(Parts, x);
        return lastValue?.Keep(x, value) ?? value;
    }

    public double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (last?.IsAt(x) == true)
            return last.Recall(gradient);
        double value = GradientAside(x, gradient);
        watch?.Observe(x, value, gradient);
        return last?.Keep(x, value, gradient) ?? value;
    }

    /// <summary>The gradient at a probe, which leaves the point that is remembered as it is.</summary>
    public double GradientAside(ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (last?.IsAt(x) == true)
            return last.Recall(gradient);
        counter?.Evaluations += IsEmpty || lastValue?.IsAt(x) == true ? 0 : 1;
        counter?.Gradients += IsEmpty ? 0 : 1;
        return Sum.GradientOf(Parts, x, gradient, scratch);
    }

    /// <summary>A Lipschitz constant of the gradient; infinite if unknown.</summary>
    public double Lipschitz(double accuracy) =>
        Parts.Sum(part => Math.Abs(part.Weight) * part.Term.Lipschitz(accuracy));

    /// <summary>A ρ that makes the sum plus ½ρ‖x‖² convex; infinite if unknown.</summary>
    public double WeakConvexity() => Parts.Sum(part => WeakConvexityOf(part, ConcavityAccuracy));

    /// <summary>The same for one bound term. A subtracted term is as concave as its gradient is Lipschitz.</summary>
    public static double WeakConvexityOf(Summand part, double accuracy) =>
        part.Weight > 0 ? part.Weight * part.Term.WeakConvexity() : -part.Weight * part.Term.Lipschitz(accuracy);

    private static double UniformCurvatureOf(Summand part) =>
        part.Term is IDiagonalQuadratic { IsUniform: true } term ? part.Weight * term.CurvatureAt(0) : double.NaN;
}
