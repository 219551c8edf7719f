namespace DcOpt;

/// <summary>A term of the catalogue. It keeps the gradient, whose differences replace a missing Hessian.</summary>
internal sealed class TermPrimitive(Term term, Shape shape) : Primitive
{
    private SplitHessian? hessian;
    private EstimatedHessian? estimate;
    private double[] product = [];

    public override bool CallsBack => term.Is(Traits.CallsBack);

    public override bool HasCurvature => term.Is(Traits.Differentiable) && (HasOwnHessian || !CallsBack);

    private bool HasOwnHessian => term.Is(Traits.Hessian) || term.Is(Traits.HessianProducts);

    public override Primitive Bind() => new TermPrimitive(term.Bind(new(shape)), shape);

    public override long Room(TapeStep step) => step.A.Size;

    public override long Work(TapeStep step) => term.Work + base.Work(step);

    public override void ListInputs(CallerInputs inputs) => term.ListInputs(inputs);

    public override void Evaluate(Ports at) => at.Y[0] = term.Value(at.A);

    public override void Differentiate(Ports at) => term.Gradient(at.A, Gradient(at));

    public override void Push(Ports at, Ports tangents) => tangents.Y[0] = Vec.Dot(Gradient(at), tangents.A);

    public override void Pull(Ports at, Ports adjoints)
    {
        if (adjoints.Y[0] != 0)
            Vec.AddScaled(adjoints.Y[0], Gradient(at), adjoints.A);
    }

    public override void Weigh(Ports at, Ports adjoints)
    {
        Vec.Grow(ref product, shape.Size);
        hessian ??= new(Vec.Filled(shape.Size, 1));
        hessian.Clear();
        if (HasOwnHessian)
            term.AddHessian(at.A, 1, hessian);
        else
            (estimate ??= Estimate()).Add(at.A, null, 1, hessian);
    }

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums)
    {
        if (adjoints.Y[0] == 0)
            return;
        hessian!.Stored.Multiply(tangents.A, product);
        Vec.AddScaled(adjoints.Y[0], product, sums.A);
        hessian.MultiplyRemainder(tangents.A, product);
        Vec.AddScaled(adjoints.Y[0], product, sums.A);
    }

    private static Span<double> Gradient(Ports at) => at.Kept[..at.Step.A.Size];

    private EstimatedHessian Estimate() => new((x, gradient) => term.Gradient(x, gradient), new(shape));
}
