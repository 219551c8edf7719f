using System.Runtime.InteropServices;

namespace DcOpt.Native;

// These mirror dcopt.h.
internal enum Code
{
    Ok,
    InvalidArgument,
    OutOfMemory,
    CallbackFailed,
    InvalidHandle,
    InternalError,
}

internal enum ArgType
{
    Number = 1,
    Integer,
    Text,
    Handle,
    Doubles,
    Int32s,
    Int64s,
    Callback,
}

internal enum Operation : long
{
    Value = 1,
    Gradient,
    Prox,
    Apply,
    Jacobian,
    Adjoint,
    Iteration,
    Poll,
    Penalty,
    Hessian,
    Matrix,
    HessianProduct,
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Arg
{
    public byte* Name;
    public ArgType Type;
    public int Ndim;
    public double Number;
    public long Integer;
    public void* Data;
    public long* Shape;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Call
{
    public long User;
    public Operation Operation;
    public double* X;
    public long XLength;
    public double* Y;
    public long YLength;
    public double* Out;
    public long OutLength;
    public double Number;
    public long Handle;
}

[StructLayout(LayoutKind.Sequential)]
internal record struct Summary(
    SolveStatus Status, Stationarity Stationarity, long Iterations, long Evaluations, long Gradients,
    double Objective, double Optimality, double Violation, double Complementarity);

/// <summary>An error with a code of its own.</summary>
internal sealed class InterfaceException(Code code, string message) : Exception(message)
{
    public Code Code { get; } = code;
}
