namespace DcOpt;

/// <summary>A weighted sum. Nested sums are flattened without recursion, so a chain of any length is safe.</summary>
internal sealed class Sum : Term, ILipschitzGradient, ITwiceDifferentiable
{
    // Doubling a sum again and again would otherwise exhaust memory when it is flattened.
    private const int MaxSummands = 10_000_000;

    // The traits that a sum has if all its parts do.
    private const Traits Shared = Traits.Smooth | Traits.Convex | Traits.Hessian;

    private readonly Shape? domain;
    private readonly long leaves;
    private Summand[] parts;
    private double[] partial = [];

    public Sum(params Summand[] parts)
    {
        this.parts = parts;
        Traits = Shared;
        string owner = "";
        foreach (var (weight, term) in parts)
        {
            ArgumentNullException.ThrowIfNull(term);
            Require.Finite(weight, "The coefficient of a term");
            domain = Shape.Common(domain, owner, term.Domain, term.Name);
            owner = term.Domain is null ? owner : term.Name;
            Depth = Math.Max(Depth, term.Depth);
            leaves += term is Sum inner ? inner.leaves : 1;
            Traits &= TraitsOfMultiple(weight, term) | Traits.CallsBack;
            Traits |= term.Traits & Traits.CallsBack;
        }

        Require.That(leaves <= MaxSummands, $"A sum may have at most {MaxSummands} terms.");
    }

    public override Shape? Domain => domain;

    internal override string Name => "a sum of terms";

    internal override Traits Traits { get; }

    internal override int Depth { get; }

    internal override long Work => parts.Sum(part => part.Term.Work);

    /// <summary>The terms of an expression in the order written, none of them a sum.</summary>
    public static List<Summand> Flatten(Term expression, double weight = 1)
    {
        var flat = new List<Summand>();
        var pending = new Stack<Summand>([new Summand(weight, expression)]);
        while (pending.TryPop(out Summand next))
        {
            if (next.Term is not Sum sum)
            {
                flat.Add(next);
                continue;
            }

            for (int i = sum.parts.Length - 1; i >= 0; i--)
                pending.Push(sum.parts[i] with { Weight = next.Weight * sum.parts[i].Weight });
        }

        return flat;
    }

    /// <summary>The weighted sum of the values of bound terms.</summary>
    public static double ValueOf(ReadOnlySpan<Summand> parts, ReadOnlySpan<double> x)
    {
        double value = 0;
        foreach (var (weight, term) in parts)
            value += weight * term.Value(x);
        return value;
    }

    /// <summary>The weighted sum of the gradients of bound terms; returns the value.</summary>
    public static double GradientOf(
        ReadOnlySpan<Summand> parts, ReadOnlySpan<double> x, Span<double> gradient, Span<double> scratch)
    {
        if (parts.IsEmpty)
        {
            gradient.Clear();
            return 0;
        }

        double value = parts[0].Weight * parts[0].Term.Gradient(x, gradient);
        Vec.Scale(parts[0].Weight, gradient);
        foreach (var (weight, term) in parts[1..])
        {
            value += weight * term.Gradient(x, scratch);
            Vec.AddScaled(weight, scratch, gradient);
        }

        return value;
    }

    /// <summary>The terms that count: a zero weight drops a function, but a set stays a set.</summary>
    public static IEnumerable<Summand> Effective(Term expression)
    {
        foreach (Summand part in Flatten(expression))
        {
            Require.Finite(part.Weight, "The coefficient of a term");
            if (part.Term.Is(Traits.Set))
            {
                if (part.Weight < 0)
                    throw new ArgumentException($"The set {part.Term.Name} cannot be subtracted.");
                yield return part with { Weight = 1 };
            }
            else if (part.Weight != 0)
            {
                yield return part;
            }
        }
    }

    public override Term Of(Map map) =>
        new Sum([.. Flatten(this).Select(part => part with { Term = part.Term.Of(map) })]);

    public override string ToString() =>
        string.Concat(Flatten(this).Select((part, position) => Describe(part, isFirst: position == 0)));

    internal override double Value(ReadOnlySpan<double> x) => ValueOf(parts, x);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient) =>
        GradientOf(parts, x, gradient, partial);

    void ITwiceDifferentiable.AddHessian(ReadOnlySpan<double> x, double weight, HessianSink hessian)
    {
        foreach (Summand part in parts)
            part.Term.AddHessian(x, weight * part.Weight, hessian);
    }

    double ILipschitzGradient.Lipschitz(double accuracy) =>
        parts.Sum(part => Math.Abs(part.Weight) * part.Term.Lipschitz(accuracy));

    internal override void ListInputs(CallerInputs inputs)
    {
        foreach (Summand part in parts)
            part.Term.ListInputs(inputs);
    }

    private protected override void Prepare(Binding binding)
    {
        parts = [.. Effective(this).Select(part => part with { Term = part.Term.Bind(binding) })];
        partial = new double[Size];
    }

    /// <summary>A negative weight loses convexity, unless the term is affine.</summary>
    private static Traits TraitsOfMultiple(double weight, Term term)
    {
        if (weight >= 0 || term is IDiagonalQuadratic { IsAffine: true })
            return term.Traits;
        return term.Traits & (term.Is(Traits.Differentiable) ? Traits.Smooth | Traits.Hessian : Traits.Gradient);
    }

    private static string Describe(Summand part, bool isFirst)
    {
        var (plus, minus) = isFirst ? ("", "-") : (" + ", " - ");
        double size = Math.Abs(part.Weight);
        string factor = size == 1 ? "" : $"{Require.Text(size)} * ";
        return (part.Weight < 0 ? minus : plus) + factor + part.Term;
    }
}
