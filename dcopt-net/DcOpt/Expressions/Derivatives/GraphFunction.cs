namespace DcOpt;

/// <summary>
/// What all bound copies of a <see cref="GraphTerm"/> or a <see cref="GraphMap"/> share. The patterns are found when
/// they are first needed, on any thread.
/// </summary>
internal sealed class GraphFunction
{
    // This mode forgets an exception, such as that of a cancelled solve.
    private const LazyThreadSafetyMode Mode = LazyThreadSafetyMode.PublicationOnly;

    private readonly Lazy<SparsePattern?> jacobian;
    private readonly Lazy<HessianPattern> hessian;
    private readonly Lazy<LinearOperator?> constantJacobian;

    public GraphFunction(InputOrder inputs, AffineForm output)
    {
        Layout = new(inputs, output);
        (CallsBack, HasCurvature) = (Layout.CallsBack, Layout.HasCurvature);
        jacobian = new(() => JacobianPattern.TryFind(Layout), Mode);
        hessian = new(() => HessianPattern.Find(Layout), Mode);
        constantJacobian = new(FindConstantJacobian, Mode);
    }

    public TapeLayout Layout { get; }

    public bool CallsBack { get; }

    public bool HasCurvature { get; }

    /// <summary>Null if the Jacobian has too many entries to store.</summary>
    public SparsePattern? Jacobian => jacobian.Value;

    public HessianPattern Hessian => hessian.Value;

    /// <summary>The stored Jacobian of an affine function; null if there is none.</summary>
    public LinearOperator? ConstantJacobian => constantJacobian.Value;

    private LinearOperator? FindConstantJacobian()
    {
        if (Layout.Degree > 1)
            return null;
        if (Layout.Steps.Length == 0)
            return JacobianPattern.OfInputs(Layout);
        if (Layout.Steps is [{ Op: Op.Operator only } step] && Layout.FactorOnX(step.A) == 1 && IsOutput(step.Y))
            return only.Matrix;

        // The pattern is needed this once, so it is not kept.
        if (JacobianPattern.TryFind(Layout) is not { } pattern)
            return null;
        var (tape, entries) = (new Tape(Layout), new PatternValues(pattern));
        tape.MoveTo(new double[Layout.Size]);
        entries.Update(tape);
        return entries.Matrix;
    }

    private bool IsOutput(Port port) => Layout.Output is { IsScaledRun: true } rows
        && (rows.Cell(0), rows.Size, rows.Weight(0)) == (port.First, port.Size, 1);
}
