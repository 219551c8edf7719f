namespace DcOpt.Native;

/// <summary>
/// A function of the host's. A failure unwinds only managed frames, back to the call that entered the library.
/// </summary>
internal sealed unsafe class Callback(nint function, long user)
{
    // The replies of dcopt.h.
    private const int Done = 1, Stop = 2;

    public double Value(ReadOnlySpan<double> x) => Invoke(Operation.Value, x, [], []).Number;

    public double Gradient(ReadOnlySpan<double> x, Span<double> gradient) =>
        Invoke(Operation.Gradient, x, [], gradient).Number;

    public void GradientAfterValue(ReadOnlySpan<double> x, double value, Span<double> gradient) =>
        Invoke(Operation.Gradient, x, [], gradient, value);

    public LinearOperator Matrix(ReadOnlySpan<double> x) => Matrix(x, []);

    /// <summary>Takes over the handle that the host has made for its answer.</summary>
    public LinearOperator Matrix(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        long handle = Invoke(Operation.Matrix, x, y, []).Handle;
        LinearOperator matrix = Handles.Get<LinearOperator>(handle, "The answer of hess or sparse_jac");
        Handles.Release(handle);
        return matrix;
    }

    public void HessianProduct(ReadOnlySpan<double> x, ReadOnlySpan<double> v, Span<double> result) =>
        Invoke(Operation.HessianProduct, x, v, result);

    public void Prox(ReadOnlySpan<double> v, double step, Span<double> u) =>
        Invoke(Operation.Prox, v, [], u, step);

    public void Apply(ReadOnlySpan<double> x, Span<double> result) => Invoke(Operation.Apply, x, [], result);

    public void Jacobian(ReadOnlySpan<double> x, Span<double> rows) => Invoke(Operation.Jacobian, x, [], rows);

    public void Adjoint(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result) =>
        Invoke(Operation.Adjoint, x, y, result);

    public void ApplyTransposed(ReadOnlySpan<double> y, Span<double> result) =>
        Invoke(Operation.Adjoint, y, [], result);

    public void Hessian(ReadOnlySpan<double> x, ReadOnlySpan<double> columns, int first, Span<double> rows) =>
        Invoke(Operation.Hessian, x, columns, rows, first);

    public void Poll() => Invoke(Operation.Poll, [], [], []);

    public Term Penalty(double strength) =>
        Handles.Get<Term>(Invoke(Operation.Penalty, [], [], [], strength).Handle, "penalty");

    /// <summary>Shows an iterate to the host, and returns whether to go on.</summary>
    public bool Iterate(ReadOnlySpan<double> x, Iteration iteration)
    {
        ReadOnlySpan<double> state = [iteration.Number, iteration.Objective, iteration.Residual, iteration.Seconds];
        return Invoke(Operation.Iteration, x, state, []).Reply == Done;
    }

    public (double Number, long Handle, int Reply) Invoke(
        Operation operation,
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> y,
        Span<double> result,
        double number = double.NaN)
    {
        fixed (double* px = x, py = y, pr = result)
        {
            var call = new Call
            {
                User = user,
                Operation = operation,
                X = px,
                XLength = x.Length,
                Y = py,
                YLength = y.Length,
                Out = pr,
                OutLength = result.Length,
                Number = number,
            };
            int reply = ((delegate* unmanaged<Call*, int>)function)(&call);
            return reply == Done || (reply == Stop && operation == Operation.Iteration)
                ? (call.Number, call.Handle, reply)
                : throw new InterfaceException(Code.CallbackFailed, "A callback reported a failure.");
        }
    }
}
