namespace DcOpt;

/// <summary>The rows of a form of a graph, with exact derivatives.</summary>
/// <param name="inputs">The inputs that make up x.</param>
/// <param name="rows">The form.</param>
/// <param name="shape">The shape of the value, if it is no vector.</param>
internal sealed class GraphMap(InputOrder inputs, AffineForm rows, Shape? shape = null) : Map, IMeasuredHessian
{
    private readonly GraphFunction function = new(inputs, rows);
    private Tape? tape;
    private GraphJacobian? jacobian;
    private GraphHessian? hessian;

    public string Label { get; init; } = "expression";

    /// <summary>Whether the compiler knows every row to be differentiable.</summary>
    public bool IsDeclaredSmooth { get; init; } = true;

    /// <summary>Whether a solve looks out for kinks in the rows.</summary>
    public bool IsWatched { get; init; }

    internal override bool MayHaveKinks => IsWatched;

    /// <summary>That of a bound copy.</summary>
    public Tape Tape => tape ??= new(function.Layout);

    internal override string Name => Label;

    internal override Shape Range { get; } = shape ?? new(rows.Size);

    internal override bool IsAffine => function.Layout.Degree <= 1;

    internal override bool IsSmooth => IsDeclaredSmooth || IsAffine;

    internal override bool HasCurvature => function.HasCurvature && IsSmooth;

    internal override bool HasConstantCurvature => function.Layout.Degree == 2 && HasCurvature && !CallsBack;

    internal override long Work => function.Layout.Work;

    internal override bool CallsBack => function.CallsBack;

    public HessianWork MeasureHessian() => IsAffine ? default : function.Hessian.Work;

    internal override void Apply(ReadOnlySpan<double> x, Span<double> result) => Tape.Forward(x, result);

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x) =>
        function.ConstantJacobian ?? (jacobian ??= new(function, Tape)).At(x);

    internal override void Adjoint(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result) =>
        SlopesAt(x).Reverse(y, result);

    internal override void MultiplyByJacobian(ReadOnlySpan<double> x, ReadOnlySpan<double> v, Span<double> result) =>
        SlopesAt(x).Tangent(v, result);

    internal override void AddCurvature(ReadOnlySpan<double> x, ReadOnlySpan<double> y, HessianSink hessian)
    {
        if (!IsAffine && y.ContainsAnyExcept(0.0))
            (this.hessian ??= new(function, Tape)).Add(x, y, 1, hessian);
    }

    internal override void ListInputs(CallerInputs inputs) => function.Layout.ListInputs(inputs);

    private protected override void Prepare(Binding binding)
    {
        Require.Length(Shape.Size, function.Layout.Size, "x", "the number of unknowns is");
        (tape, jacobian, hessian) = (null, null, null);
    }

    private Tape SlopesAt(ReadOnlySpan<double> x)
    {
        Tape.ReadySlopes(x);
        return Tape;
    }
}
