namespace DcOpt;

/// <summary>The one row of a form of a graph, with exact derivatives.</summary>
/// <param name="inputs">The inputs that make up x.</param>
/// <param name="row">The form.</param>
internal sealed class GraphTerm(InputOrder inputs, AffineForm row) : Term, ITwiceDifferentiable, IMeasuredHessian
{
    private readonly GraphFunction function = new(inputs, row);
    private Tape? tape;
    private GraphHessian? hessian;

    public string Label { get; init; } = "expression";

    /// <summary>What the compiler knows of the function.</summary>
    public Traits Declared { get; init; } = Traits.Smooth;

    /// <summary>That of a bound copy.</summary>
    public Tape Tape => tape ??= new(function.Layout);

    internal override string Name => Label;

    internal override Traits Traits => Declared
        | (function.CallsBack ? Traits.CallsBack : Traits.None)
        | (HasHessian ? Traits.Hessian | Traits.HessianProducts : Traits.None);

    internal override bool IsQuadratic => function.Layout.Degree <= 2;

    internal override long Work => function.Layout.Work;

    private bool HasHessian => function.HasCurvature && (Declared & Traits.Differentiable) != 0;

    public HessianWork MeasureHessian() => function.Hessian.Work;

    void ITwiceDifferentiable.AddHessian(ReadOnlySpan<double> x, double weight, HessianSink sink) =>
        (hessian ??= new(function, Tape)).Add(x, [1], weight, sink);

    internal override double Value(ReadOnlySpan<double> x)
    {
        double value = 0;
        Tape.Forward(x, new(ref value));
        return value;
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = Value(x);
        Tape.Reverse([1], gradient);
        return value;
    }

    internal override void ListInputs(CallerInputs inputs) => function.Layout.ListInputs(inputs);

    private protected override void Prepare(Binding binding)
    {
        Require.Length(Size, function.Layout.Size, "x", "the number of unknowns is");
        (tape, hessian) = (null, null);
    }
}
