namespace DcOpt;

/// <summary>A problem in the variables u, where x = Du. D is diagonal, of powers of two, which round nothing.</summary>
internal static class InUnits
{
    /// <summary>A term that ties entries together needs them in one unit, and so do exact plateaus.</summary>
    public static bool Allows(Problem problem) =>
        problem.Simple.AllowsUnits
        && problem.ProximalTerm is null
        && TieGraph.Of(problem) is not { HasDifferences: true };

    /// <summary>The rows, and so the multipliers, stay as they are.</summary>
    public static Problem Rewrite(Problem problem, double[] units, ReadOnlySpan<double> u)
    {
        Binding original = problem.Binding;
        var binding = new Binding(original.Shape, original.Bounds?.DividedBy(units), Vec.MaxAbs(u))
        {
            Original = original,
        };
        TermSum Rewrite(TermSum terms) =>
            new(terms.IsEmpty ? [] : [new Summand(1, new ScaledSum(terms, units).Bind(binding))], units.Length);
        Coupling Rescale(Coupling coupling) => coupling.Through(new ScaledMap(coupling.Map, units).Bind(binding));
        return new Problem
        {
            Binding = binding,
            Smooth = Rewrite(problem.Smooth),
            Subtracted = Rewrite(problem.Subtracted),
            Opaque = Rewrite(problem.Opaque),
            Simple = problem.Simple.InUnits(units),
            Couplings = [.. problem.Couplings.Select(Rescale)],
            CallsBack = problem.CallsBack,
        };
    }

    /// <summary>Bound terms at Du.</summary>
    private sealed class ScaledSum(TermSum terms, double[] units) : Term, ITwiceDifferentiable, IMeasuredHessian
    {
        private const Traits Kept = Traits.Smooth | Traits.Convex | Traits.Hessian;

        private readonly double[] x = new double[units.Length];

        internal override Traits Traits { get; } = new Sum(terms.Parts).Traits & (Kept | Traits.CallsBack);

        internal override bool IsQuadratic => terms.IsQuadratic;

        internal override long Work => terms.Parts.Sum(part => part.Term.Work);

        internal override double Value(ReadOnlySpan<double> u) => terms.Value(Point(u));

        internal override double Gradient(ReadOnlySpan<double> u, Span<double> gradient)
        {
            double value = terms.Gradient(Point(u), gradient);
            Vec.Multiply(gradient, units, gradient);
            return value;
        }

        public HessianWork MeasureHessian() => HessianWork.Of(terms.Parts.Select(part => part.Term));

        public void AddHessian(ReadOnlySpan<double> u, double weight, HessianSink hessian)
        {
            using HessianSink.ScaledScope scope = hessian.Scaled(units);
            foreach (Summand part in terms.Parts)
                part.Term.AddHessian(Point(u), weight * part.Weight, hessian);
        }

        private double[] Point(ReadOnlySpan<double> u)
        {
            Vec.Multiply(u, units, x);
            return x;
        }
    }
}
