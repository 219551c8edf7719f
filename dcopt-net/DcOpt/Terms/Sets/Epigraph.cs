namespace DcOpt;

/// <summary>
/// The points (u₁, …, uₖ, t) with Σ hᵢ(uᵢ) + κt ≤ 0. The projection is the prox of every hᵢ at one step size,
/// found by a search; κ is the typical slope of the sum, which gives t the scale of the rest.
/// </summary>
internal sealed class Epigraph : Indicator, ISmoothedExcess, IInequalitySet
{
    // Where a term is infinite, the bracket of the step grows by this factor, up to the largest step.
    private const double BracketGrowth = 100, LargestStep = 1e100;

    // A step this share of the root lies before any jump of the prox at the root.
    private const double JustBefore = 1 - 1e-9;

    // Any seed gives a generic point at which to measure slopes.
    private const int ProbeSeed = 4;

    private readonly bool isConvex;
    private Summand[] parts;

    /// <param name="parts">Bound terms with a prox.</param>
    /// <param name="steepness">κ, unless the typical slope is wanted.</param>
    public Epigraph(Summand[] parts, double? steepness = null)
    {
        (this.parts, isConvex) = (parts, parts.All(part => part.Term.Is(Traits.Convex)));
        Domain = new Shape(parts.Sum(part => part.Term.Size) + 1);
        double squares = 0;
        foreach (var (weight, term) in parts.Where(part => steepness is null && part.Term.Is(Traits.Gradient)))
        {
            double[] point = new double[term.Size];
            double[] slope = new double[term.Size];
            new SplitMix(ProbeSeed).Fill(point);
            term.Gradient(point, slope);
            squares += weight * weight * Vec.Dot(slope, slope);
        }

        Steepness = steepness ?? (squares > 0 && double.IsFinite(squares) ? Math.Sqrt(squares) : 1);
    }

    public override Shape Domain { get; }

    /// <summary>κ.</summary>
    public double Steepness { get; }

    internal override Traits Traits => Traits.Set | Traits.Prox | (isConvex ? Traits.Convex : Traits.InexactProjection);

    public double Multiplier(ReadOnlySpan<double> y) => y[^1] / Steepness;

    public double Violation(ReadOnlySpan<double> x) => Math.Max(Excess(x), 0);

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        double excess = Excess(v);
        v.CopyTo(u);
        if (!(excess > 0))
            return;

        // Moving t alone removes the excess at this step, so the root is no larger.
        var equation = new StepEquation(this, v, u);
        double high = double.IsFinite(excess) ? excess / (Steepness * Steepness) : 1;
        while (double.IsInfinity(excess) && high < LargestStep && equation.At(high) > 0)
            high *= BracketGrowth;
        double root = Roots.OfDecreasing(equation, 0, high);

        // A nonconvex prox may jump across the root, and then the point on either side of the jump may be nearer.
        if (!isConvex && Land(equation, root * JustBefore, v, u) < Land(equation, root, v, u))
            root *= JustBefore;
        Land(equation, root, v, u);
    }

    double ISmoothedExcess.SmoothedExcess(ReadOnlySpan<double> x, double mu, Span<double> gradient)
    {
        double value = x[^1] - mu / 2;
        gradient[^1] = 1;
        foreach (var (weight, term) in parts)
        {
            value += term.MoreauEnvelope(x[..term.Size], weight / Steepness, mu, gradient[..term.Size]);
            x = x[term.Size..];
            gradient = gradient[term.Size..];
        }

        return value;
    }

    /// <summary>Starts on other threads must not share the work arrays of the parts.</summary>
    private protected override void Prepare(Binding binding) =>
        parts = Array.ConvertAll(parts, part => part with { Term = part.Term.Bind(new(part.Term.Shape)) });

    /// <summary>The point on the border with the prox at this step; returns its squared distance from v.</summary>
    private double Land(StepEquation equation, double step, ReadOnlySpan<double> v, Span<double> u)
    {
        double left = equation.At(step);
        u[^1] -= left / Steepness;
        return Vec.SquaredDistance(u, v);
    }

    /// <summary>Σ hᵢ(uᵢ) + κt.</summary>

    private double Excess(ReadOnlySpan<double> x)
    {
        double sum = Steepness * x[^1];
        foreach (var (weight, term) in parts)
        {
            sum += weight * term.Value(x[..term.Size]);
            x = x[term.Size..];
        }

        return sum;
    }

    /// <summary>Writes the prox of v at a step into u, and gives the excess there.</summary>

    private readonly ref struct StepEquation(Epigraph set, ReadOnlySpan<double> v, Span<double> u) : IScalarFunction
    {
        private readonly ReadOnlySpan<double> v = v;
        private readonly Span<double> u = u;

        public double At(double t)
        {
            v.CopyTo(u);
            u[^1] -= t * set.Steepness;
            for (int i = 0, start = 0; t > 0 && i < set.parts.Length; i++)
            {
                var (weight, term) = set.parts[i];
                term.Prox(v.Slice(start, term.Size), t * weight, null, u.Slice(start, term.Size));
                start += term.Size;
            }

            return set.Excess(u);
        }
    }
}
